"""`sort`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from fzn2mip.constraints.arguments import VAR_INTS, same_length
from fzn2mip.constraints.base import Propagator, Watches, bounds_of
from fzn2mip.constraints.forms import Global, few_values
from fzn2mip.constraints.ordering.chains import Increasing
from fzn2mip.constraints.primitive.element import encode_selection
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.model.model import Values
from fzn2mip.model.store import Store, negate


@predicate("fzn_sort", VAR_INTS, VAR_INTS)
class Sort(Global):
    """bool: as many of each array lie at or below each value. int: a permutation matrix."""

    name = "sort"
    forms = ("bool", "int")

    def __init__(self, xs: Sequence[int], ys: Sequence[int]) -> None:
        same_length(xs, ys)
        self.xs = xs
        self.ys = ys

    def variables(self) -> Sequence[int]:
        return *self.xs, *self.ys

    def holds(self, values: Values) -> bool:
        return sorted(values[x] for x in self.xs) == [values[y] for y in self.ys]

    def propagators(self, store: Store) -> Sequence[Propagator]:
        return self, *Increasing(0, self.ys).propagators(store)

    def watches(self) -> Watches:
        return bounds_of(self.variables())

    def propagate(self, store: Store) -> bool:
        lows, highs = sorted(store.lo[x] for x in self.xs), sorted(store.hi[x] for x in self.xs)
        for y, low, high in zip(self.ys, lows, highs):
            store.set_lo(y, low)
            store.set_hi(y, high)
        for x in self.xs:
            store.set_lo(x, store.lo[self.ys[0]])
            store.set_hi(x, store.hi[self.ys[-1]])
        return self.settled(store)

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        return self.forms if few_values(mip.store, self.variables(), 20 * len(self.xs) ** 2 + 1000) else ("int",)

    def encode_bool(self, mip: Builder) -> None:
        for value in sorted({value for x in self.variables() for value in mip.store.values(x)}):
            below = [mip.le(x, value) for x in self.variables()]
            mip.equal([1] * len(self.xs) + [-1] * len(self.ys), below, 0)
            for lower, higher in pairwise(below[len(self.xs) :]):
                mip.clause([lower, negate(higher)])

    def encode_int(self, mip: Builder) -> None:
        Increasing(0, self.ys).encode_int(mip)
        matrix = [mip.choice(len(self.xs)) for _ in self.ys]
        for y, row, column in zip(self.ys, matrix, zip(*matrix)):
            encode_selection(mip, y, list(zip(self.xs, row)))
            mip.exactly_one(column)
