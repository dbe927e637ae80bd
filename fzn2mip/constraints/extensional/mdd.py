"""`mdd`, with its nondeterministic and cost forms."""

from __future__ import annotations

from fzn2mip.constraints.arguments import INT, INTS, SETS, VAR_INT, VAR_INTS, BadArguments, same_length
from fzn2mip.constraints.extensional.edges import Edge, Edges
from fzn2mip.constraints.extensional.walk import Walk
from fzn2mip.constraints.registry import relation
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import MAX_SET_UNIVERSE


class Mdd(Walk):
    name = "mdd"


@relation("fzn_cost_mdd", VAR_INTS, INT, INTS, INT, INTS, SETS, INTS, INTS, VAR_INT)
def _cost_mdd(
    xs: list[int],
    node_count: int,
    levels: list[int],
    edge_count: int,
    sources: list[int],
    labels: list[IntSet],
    costs: list[int],
    targets: list[int],
    total: int | None,
) -> Walk:
    """Node 1 is the root, and node 0 the terminal."""
    same_length(sources, labels, costs, targets)
    layers: list[list[Edge]] = [[] for _ in xs]
    for source, label, cost, target in zip(sources, labels, costs, targets):
        if not (1 <= source <= len(levels) and 0 <= target <= len(levels) and 1 <= levels[source - 1] <= len(xs)):
            raise BadArguments(f"the edge from node {source} to node {target} is outside the diagram")
        if label.size > MAX_SET_UNIVERSE:
            raise BadArguments(f"an edge has more than {MAX_SET_UNIVERSE:,} values")
        layers[levels[source - 1] - 1] += [(source, value, target, cost) for value in label]
    return Mdd(xs, list(map(Edges, layers)), 1, [0], total)


@relation("fzn_mdd", VAR_INTS, INT, INTS, INT, INTS, SETS, INTS)
@relation("fzn_mdd_nondet", VAR_INTS, INT, INTS, INT, INTS, SETS, INTS)
def _mdd(
    xs: list[int], nodes: int, levels: list[int], edges: int, sources: list[int], labels: list[IntSet], to: list[int]
) -> Walk:
    return _cost_mdd(xs, nodes, levels, edges, sources, labels, [0] * len(to), to, None)
