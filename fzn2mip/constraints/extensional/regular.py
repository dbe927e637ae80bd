"""`regular`, with its nondeterministic and cost forms."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from fzn2mip.constraints.arguments import INT, INTS, SET, SETS, VAR_INT, VAR_INTS, BadArguments, same_length
from fzn2mip.constraints.extensional.edges import Edge, Edges
from fzn2mip.constraints.extensional.walk import Walk
from fzn2mip.constraints.registry import relation
from fzn2mip.model.intset import IntSet


class Regular(Walk):
    name = "regular"
    forms = ("mdd", "native")


@lru_cache(64)
def _shared_edges(edges: tuple[Edge, ...]) -> Edges:
    return Edges(edges)


def _regular(
    xs: list[int],
    state_count: int,
    symbols: int | IntSet,
    moves: list[Any],
    start: int,
    finals: IntSet,
    costs: list[int] | None = None,
    total: int | None = None,
) -> Walk:
    alphabet = symbols if isinstance(symbols, IntSet) else IntSet.range(1, symbols)
    if len(moves) != state_count * alphabet.size or not moves or not 1 <= start <= state_count:
        raise BadArguments(f"the transitions and the start do not fit {state_count} states and {alphabet.size} symbols")
    same_length(moves, moves if costs is None else costs)
    values, states = list(alphabet), IntSet.range(1, state_count)
    edges = tuple(
        (place // len(values) + 1, values[place % len(values)], target, costs[place] if costs else 0)
        for place, move in enumerate(moves)
        for target in (move & states if isinstance(move, IntSet) else [move] if move in states else [])
    )
    return Regular(xs, [_shared_edges(edges)] * len(xs), start, list(finals & states), total)


for _symbols in (INT, SET):
    for _name, _moves in (("fzn_regular", INTS), ("fzn_regular_set", INTS), ("fzn_regular_nfa", SETS)):
        relation(_name, VAR_INTS, INT, _symbols, _moves, INT, SET)(_regular)
relation("fzn_cost_regular", VAR_INTS, INT, INT, INTS, INT, SET, INTS, VAR_INT)(_regular)
