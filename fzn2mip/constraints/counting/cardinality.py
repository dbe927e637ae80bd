"""The `global_cardinality` forms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial

from fzn2mip.constraints.arguments import INTS, VAR_INTS, same_length
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.counting.occurrences import EXACTLY, bound_count, limit_count
from fzn2mip.constraints.forms import Global
from fzn2mip.constraints.primitive.linear import LinearEq, LinearLe, decided
from fzn2mip.constraints.primitive.unary import Member
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import Values
from fzn2mip.model.store import FALSE, Failure, Store


class Cardinality(Global):
    """For each `(value, count, surplus)`: the value's occurrences, less `count`, are in the interval `surplus`."""

    name = "global_cardinality"
    forms = ("bool",)

    def __init__(self, xs: Sequence[int], limits: Sequence[tuple[int, int, IntSet]]) -> None:
        self.xs = xs
        self.limits = limits

    def variables(self) -> Sequence[int]:
        return *self.xs, *(count for _, count, _ in self.limits)

    def holds(self, values: Values) -> bool:
        occurrences = Counter(values[x] for x in self.xs)
        return all(occurrences[value] - values[count] in surplus for value, count, surplus in self.limits)

    def propagate(self, store: Store) -> bool:
        lo, hi = store.lo, store.hi
        sure = Counter(lo[x] for x in self.xs if lo[x] == hi[x])
        free = [x for x in self.xs if lo[x] != hi[x]]
        covered = {value for value, _, _ in self.limits}
        takers: dict[int, list[int]] = {value: [] for value in covered}
        for x in free:
            for value in store.values(x) if store.size(x) <= len(covered) else covered:
                if value in covered and store.contains(x, value):
                    takers[value].append(x)
        missing: dict[int, int] = {}
        for value, count, surplus in self.limits:
            forced = bound_count(store, sure[value], sure[value] + len(takers[value]), count, surplus)
            missing[value] = max(0, lo[count] + surplus.lo - sure[value])
            for x in takers[value] if forced else ():
                (store.fix if forced > 0 else store.remove)(x, value)
        if sum(missing.values()) > len(free):
            raise Failure
        return not free and self.settled(store)

    def prepare(self, mip: Builder) -> None:
        for value, _, _ in self.limits:
            for x in self.xs:
                mip.eq(x, value)

    def encode_bool(self, mip: Builder) -> None:
        for value, count, surplus in self.limits:
            limit_count(mip, [literal for x in self.xs if (literal := mip.eq(x, value)) != FALSE], count, surplus)


def _closing(closed: bool, xs: list[int], cover: list[int]) -> list[Constraint]:
    allowed = IntSet.of(cover)
    return [Member(x, allowed) for x in xs if closed]


def _cardinality(closed: bool, xs: list[int], cover: list[int], counts: list[int]) -> list[Constraint]:
    same_length(cover, counts)
    limits = [(value, count, EXACTLY) for value, count in zip(cover, counts)]
    total = (LinearEq if closed else LinearLe).of([1] * len(counts), counts, len(xs))
    return [Cardinality(xs, limits), total, *_closing(closed, xs, cover)]


def _low_up(closed: bool, xs: list[int], cover: list[int], lows: list[int], highs: list[int]) -> list[Constraint]:
    same_length(cover, lows, highs)
    if any(low > high for low, high in zip(lows, highs)):
        return [decided(False)]
    limits = [(value, FALSE, IntSet.range(low, high)) for value, low, high in zip(cover, lows, highs)]
    return [Cardinality(xs, limits), *_closing(closed, xs, cover)]


for _suffix in ("", "_closed"):
    predicate(f"fzn_global_cardinality{_suffix}", VAR_INTS, INTS, VAR_INTS)(partial(_cardinality, bool(_suffix)))
    predicate(f"fzn_global_cardinality_low_up{_suffix}", VAR_INTS, INTS, INTS, INTS)(partial(_low_up, bool(_suffix)))
