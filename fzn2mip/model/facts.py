"""Facts about one variable's domain. Search branches on them, and learns which of them cannot hold together."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from fzn2mip.model.intset import INF, Number
from fzn2mip.model.store import Store

EQUAL, DIFFERENT, AT_MOST, ABOVE = range(4)  # `operator ^ 1` is the opposite

Fact = tuple[int, int, Number]  # variable, operator, value
Facts = list[Fact] | None  # None: no short list says it

_MAX_LISTED_VALUES = 300
_FEW_VALUES = 64


def holds(store: Store, x: int, operator: int, value: Number) -> bool:
    """For every value that x has left."""
    if operator == ABOVE:
        return bool(store.lo[x] > value)
    if operator == AT_MOST:
        return bool(store.hi[x] <= value)
    return bool(store.lo[x] == value == store.hi[x]) if operator == EQUAL else not store.contains(x, value)


def impose(store: Store, x: int, operator: int, value: Number) -> None:
    """Raises Failure."""
    if operator == ABOVE:
        store.set_lo(x, value + 1)
    elif operator == AT_MOST:
        store.set_hi(x, value)
    elif operator == EQUAL:
        store.fix(x, value)
    else:
        store.remove(x, value)


def true(literal: int) -> Fact:
    return (literal, ABOVE, 0) if literal >= 0 else (~literal, AT_MOST, 0)


class Impasse(NamedTuple):
    """Domains within which a propagator's constraint cannot hold."""

    store: Store
    root: Store  # wider domains, which hold anyway
    assumed: int  # facts about this variable come cheap; -1 if there is none

    def domain(self, x: int) -> Facts:
        """All that is known about x."""
        store, lo, hi = self.store, self.store.lo[x], self.store.hi[x]
        if lo == hi:
            return [(x, EQUAL, lo)]
        facts: list[Fact] = [(x, ABOVE, lo - 1)] if lo > -INF else []
        facts += [(x, AT_MOST, hi)] if hi < INF else []
        if store.holes[x] == self.root.holes[x]:
            return facts
        gaps = self.gaps(x, lo, hi)
        return None if gaps is None else facts + gaps

    def gaps(self, x: int, lo: Number, hi: Number) -> Facts:
        """The values from `lo` to `hi` that x has lost since the root."""
        if hi - lo > _MAX_LISTED_VALUES and self.root.size(x) > _MAX_LISTED_VALUES:
            return None
        values = range(lo, hi + 1) if hi - lo <= _MAX_LISTED_VALUES else self.root.values(x)
        had, has = self.root.contains, self.store.contains
        return [(x, DIFFERENT, v) for v in values if lo <= v <= hi and not has(x, v) and had(x, v)]

    def every_value(self, x: int, refute: Callable[[int], Facts]) -> Facts:
        """The domain of x, and what rules out each value in it."""
        facts = self.domain(x)
        if facts is None or self.store.size(x) > _MAX_LISTED_VALUES:
            return None
        for value in self.store.values(x):
            if (more := refute(value)) is None:
                return None
            facts += more
        return facts

    def beyond(self, x: int, y: int, gap: Number) -> Facts:
        """Why `x > y + gap`, as weakly as the bounds allow."""
        lo, hi = self.store.lo[x], self.store.hi[y]
        if lo <= hi + gap:
            return None
        limit = lo - gap - 1 if x == self.assumed else hi
        return [(x, ABOVE, limit + gap), (y, AT_MOST, limit)]

    def unequal(self, x: int, y: int, shift: int = 0) -> Facts:
        """Why `x != y + shift`."""
        store = self.store
        if y == self.assumed or (x != self.assumed and store.size(y) < store.size(x)):
            x, y, shift = y, x, -shift
        if not (store.fixed(x) and self.root.hi[y] - self.root.lo[y] <= _FEW_VALUES):
            by_bounds = self.beyond(x, y, shift) or self.beyond(y, x, -shift)
            if by_bounds:
                return by_bounds
        return self.every_value(x, lambda v: None if store.contains(y, v - shift) else [(y, DIFFERENT, v - shift)])
