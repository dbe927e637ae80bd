"""`knapsack`."""

from __future__ import annotations

from collections.abc import Sequence

from fzn2mip.constraints.arguments import INTS, VAR_INT, VAR_INTS, same_length
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.forms import Automaton, Composite
from fzn2mip.constraints.primitive.linear import LinearEq, non_negative
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.model.model import Values


@predicate("fzn_knapsack", INTS, INTS, VAR_INTS, VAR_INT, VAR_INT)
class Knapsack(Composite):
    """mdd: the weights go through the dynamic program's diagram."""

    name = "knapsack"
    forms = ("int", "mdd")

    def __init__(self, weights: Sequence[int], profits: Sequence[int], xs: Sequence[int], load: int, gain: int) -> None:
        same_length(weights, profits, xs)
        self.xs = xs
        self.sums = (weights, load), (profits, gain)

    def variables(self) -> Sequence[int]:
        return *self.xs, *(total for _, total in self.sums)

    def holds(self, values: Values) -> bool:
        return all(values[x] >= 0 for x in self.variables()) and all(
            sum(a * values[x] for a, x in zip(factors, self.xs)) == values[total] for factors, total in self.sums
        )

    def parts(self) -> Sequence[Constraint]:
        equations = [LinearEq.of([*factors, -1], [*self.xs, total], 0) for factors, total in self.sums]
        return [*equations, *non_negative(self.variables())]

    def automaton(self) -> Automaton:
        weights, load = self.sums[0]
        steps = [*weights, -1]
        return Automaton([*self.xs, load], 0, lambda depth, used, count: used + steps[depth] * count, (0).__eq__)

    def encode_mdd(self, mip: Builder) -> None:
        super().encode_mdd(mip)
        if mip.form == "mdd":
            self.encode_int(mip)
