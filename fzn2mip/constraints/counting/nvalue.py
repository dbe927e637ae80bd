"""`nvalue`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from fzn2mip.constraints.arguments import VAR_INT, VAR_INTS
from fzn2mip.constraints.counting.occurrences import EXACTLY, equality, limit_count
from fzn2mip.constraints.forms import Automaton, Global, few_values
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import Values
from fzn2mip.model.store import Store, negate


@predicate("fzn_nvalue", VAR_INT, VAR_INTS)
class NValue(Global):
    """bool: a binary for each value in use. int: a binary for each variable that is the first with its value."""

    name = "nvalue"
    forms = ("bool", "int", "mdd")

    def __init__(self, count: int, xs: Sequence[int]) -> None:
        self.count = count
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return *self.xs, self.count

    def holds(self, values: Values) -> bool:
        return bool(len({values[x] for x in self.xs}) == values[self.count])

    def propagate(self, store: Store) -> bool:
        taken = IntSet.of(store.lo[x] for x in self.xs if store.fixed(x))
        news = [(x, fresh) for x in set(self.xs) if not store.fixed(x) and (fresh := store.domain(x) - taken)]
        spare = IntSet.of_ranges(pair for _, fresh in news for pair in fresh.ranges()).size
        store.set_lo(self.count, max(taken.size, min(1, len(self.xs))))
        store.set_hi(self.count, taken.size + min(len(news), spare))
        if store.hi[self.count] == taken.size:
            for x, _ in news:
                store.restrict(x, taken)
        return self.settled(store)

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        return self.forms if few_values(mip.store, self.xs) else ("int",)

    def encode_bool(self, mip: Builder) -> None:
        takers: dict[int, list[int]] = {}
        for x in self.xs:
            for value, literal in mip.literals(x).items():
                takers.setdefault(value, []).append(literal)
        limit_count(mip, [_any(mip, literals) for literals in takers.values()], self.count, EXACTLY)

    def encode_int(self, mip: Builder) -> None:
        repeats: list[list[int]] = [[] for _ in self.xs]
        for (_, x), (later, y) in combinations(enumerate(self.xs), 2):
            repeats[later].append(equality(mip, x, y))
        limit_count(mip, [negate(_any(mip, literals)) for literals in repeats], self.count, EXACTLY)

    def automaton(self) -> Automaton:
        def step(depth: int, taken: frozenset[int], value: int) -> frozenset[int] | None:
            return taken | {value} if depth < len(self.xs) else frozenset() if value == len(taken) else None

        return Automaton(self.variables(), frozenset(), step)


def _any(mip: Builder, literals: Sequence[int]) -> int:
    found = mip.binary()
    mip.clause([~found, *literals])
    for literal in literals:
        mip.clause([found, negate(literal)])
    return found
