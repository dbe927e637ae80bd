"""Immutable sets of integers, kept as intervals so that a huge domain is never listed."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import chain
from math import inf
from typing import Any

# Typed loosely on purpose: a bound is an exact int, a float, or an infinity, and all three mix freely.
Number = Any
INF: Number = inf


class IntSet:
    """Sorted, disjoint, non-adjacent intervals `starts[i]..ends[i]`. The outer ends may be infinite."""

    __slots__ = ("ends", "starts")

    def __init__(self, starts: tuple[Number, ...] = (), ends: tuple[Number, ...] = ()) -> None:
        self.starts = starts
        self.ends = ends

    @staticmethod
    def range(lo: Number, hi: Number) -> IntSet:
        return IntSet((lo,), (hi,)) if lo <= hi and lo != INF and hi != -INF else EMPTY

    @staticmethod
    def of(values: Iterable[int]) -> IntSet:
        return IntSet.of_ranges((value, value) for value in values)

    @staticmethod
    def of_ranges(ranges: Iterable[tuple[Number, Number]]) -> IntSet:
        starts: list[Number] = []
        ends: list[Number] = []
        for lo, hi in sorted(ranges):
            if lo > hi:
                continue
            if ends and lo <= ends[-1] + 1:
                ends[-1] = max(ends[-1], hi)
            else:
                starts.append(lo)
                ends.append(hi)
        return IntSet(tuple(starts), tuple(ends))

    @property
    def lo(self) -> Number:
        return self.starts[0]

    @property
    def hi(self) -> Number:
        return self.ends[-1]

    @property
    def size(self) -> Number:
        return sum(self.ends) - sum(self.starts) + len(self.starts)

    @property
    def has_holes(self) -> bool:
        return len(self.starts) > 1

    def ranges(self) -> Iterator[tuple[Number, Number]]:
        return zip(self.starts, self.ends)

    def at_least(self, value: Number) -> Number:
        """The least member that is not below `value`; infinity if there is none."""
        index = bisect_left(self.ends, value)
        return max(value, self.starts[index]) if index < len(self.ends) else INF

    def at_most(self, value: Number) -> Number:
        """The greatest member that is not above `value`; minus infinity if there is none."""
        index = bisect_right(self.starts, value)
        return min(value, self.ends[index - 1]) if index else -INF

    def without(self, value: int) -> IntSet:
        """Like `-`, at the cost of a copy rather than a walk. `value` must be a member."""
        i = bisect_right(self.starts, value) - 1
        parts = [(lo, hi) for lo, hi in ((self.starts[i], value - 1), (value + 1, self.ends[i])) if lo <= hi]
        starts, ends = tuple(lo for lo, _ in parts), tuple(hi for _, hi in parts)
        return IntSet(self.starts[:i] + starts + self.starts[i + 1 :], self.ends[:i] + ends + self.ends[i + 1 :])

    def shifted(self, by: int) -> IntSet:
        return IntSet(tuple(lo + by for lo in self.starts), tuple(hi + by for hi in self.ends))

    def preimage(self, scale: int, offset: int) -> IntSet:
        """All y with `scale * y + offset` in this set."""
        ranges = [(lo - offset, hi - offset) if scale > 0 else (offset - hi, offset - lo) for lo, hi in self.ranges()]
        step = abs(scale)
        return IntSet.of_ranges(
            (lo if lo == -INF else -(-lo // step), hi if hi == INF else hi // step) for lo, hi in ranges
        )

    def __and__(self, other: IntSet) -> IntSet:
        starts, ends = [], []
        i = j = 0
        while i < len(self.starts) and j < len(other.starts):
            lo, hi = max(self.starts[i], other.starts[j]), min(self.ends[i], other.ends[j])
            if lo <= hi:
                starts.append(lo)
                ends.append(hi)
            if self.ends[i] < other.ends[j]:
                i += 1
            else:
                j += 1
        return IntSet(tuple(starts), tuple(ends))

    def __or__(self, other: IntSet) -> IntSet:
        return IntSet.of_ranges(chain(self.ranges(), other.ranges()))

    def __invert__(self) -> IntSet:
        gaps = zip((-INF, *(hi + 1 for hi in self.ends)), (*(lo - 1 for lo in self.starts), INF))
        return IntSet.of_ranges((lo, hi) for lo, hi in gaps if lo != INF and hi != -INF)

    def __sub__(self, other: IntSet) -> IntSet:
        return self & ~other

    def __contains__(self, value: Number) -> bool:
        index = bisect_right(self.starts, value)
        return bool(index and value <= self.ends[index - 1])

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(range(lo, hi + 1) for lo, hi in self.ranges())

    def __bool__(self) -> bool:
        return bool(self.starts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IntSet) and self.starts == other.starts and self.ends == other.ends

    def __hash__(self) -> int:
        return hash((self.starts, self.ends))

    def __repr__(self) -> str:
        return " union ".join(f"{lo}..{hi}" for lo, hi in self.ranges()) or "{}"


EMPTY = IntSet()
INTEGERS = IntSet((-INF,), (INF,))
BINARY = IntSet((0,), (1,))
