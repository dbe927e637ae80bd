"""What the globals on a graph's chosen nodes and edges share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fzn2mip.constraints.arguments import BadArguments, same_length
from fzn2mip.constraints.forms import Global
from fzn2mip.mip.builder import Builder

LEAST_VIOLATION = 0.05


class Arc(NamedTuple):
    tail: int  # nodes count from 0
    head: int
    chosen: int


def arcs_of(tails: Sequence[int], heads: Sequence[int], chosen: Sequence[int], first: int, count: int) -> list[Arc]:
    same_length(tails, heads, chosen)
    if not all(first <= node < first + count for node in (*tails, *heads)):
        raise BadArguments(f"an edge names a node outside {first}..{first + count - 1}")
    return [Arc(tail - first, head - first, x) for tail, head, x in zip(tails, heads, chosen)]


class Subgraph(Global):
    edges: list[Arc]
    nodes: Sequence[int]

    def variables(self) -> Sequence[int]:
        return *self.nodes, *(edge.chosen for edge in self.edges)


def rule_out_cycles_by_flow(mip: Builder, arcs: list[Arc], roots: list[int], nodes: Sequence[int]) -> None:
    count = len(nodes)
    balances = [([-1, count], [node, root]) for node, root in zip(nodes, roots)]
    for tail, head, chosen in arcs:
        flow = mip.flow(0, count - 1)
        mip.at_most([1, 1 - count], [flow, chosen], 0)
        for node, sign in ((head, 1), (tail, -1)):
            balances[node][0].append(sign)
            balances[node][1].append(flow)
    for weights, terms in balances:
        mip.at_least(weights, terms, 0)


def rule_out_cycles_by_depth(mip: Builder, arcs: list[Arc], roots: list[int], nodes: Sequence[int]) -> None:
    depth = [mip.flow(0, len(nodes) - 1) for _ in nodes]
    for tail, head, chosen in arcs:
        mip.at_most([1, -1, len(nodes)], [depth[tail], depth[head], chosen], len(nodes) - 1)
