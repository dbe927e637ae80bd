"""`all_equal`, `increasing` and `decreasing`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from fzn2mip.constraints.arguments import (
    VAR_BOOLS,
    VAR_INTS,
)
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.forms import Composite
from fzn2mip.constraints.primitive.linear import LinearEq, LinearLe, compare
from fzn2mip.constraints.registry import predicate
from fzn2mip.model.model import Values


@predicate("fzn_all_equal_int", VAR_INTS)
class AllEqual(Composite):
    name = "all_equal"

    def __init__(self, xs: Sequence[int]) -> None:
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        return len({values[x] for x in self.xs}) <= 1

    def parts(self) -> Sequence[Constraint]:
        return [compare(LinearEq, 0, x, self.xs[0]) for x in self.xs[1:]]


class Increasing(Composite):
    name = "increasing"

    def __init__(self, gap: int, xs: Sequence[int]) -> None:
        self.gap = gap
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        return all(values[x] + self.gap <= values[y] for x, y in pairwise(self.xs))

    def parts(self) -> Sequence[Constraint]:
        return [compare(LinearLe, -self.gap, x, y) for x, y in pairwise(self.xs)]


for _kind, _array in (("int", VAR_INTS), ("bool", VAR_BOOLS)):
    for _prefix, _gap in (("", 0), ("strictly_", 1)):
        predicate(f"fzn_{_prefix}increasing_{_kind}", _array)(partial(Increasing, _gap))
        predicate(f"fzn_{_prefix}decreasing_{_kind}", _array)(lambda xs, gap=_gap: Increasing(gap, xs[::-1]))
