"""`setpack`."""

from __future__ import annotations

from collections.abc import Sequence

from fzn2mip.constraints.arguments import SETS, VAR_BOOLS, BadArguments, same_length
from fzn2mip.constraints.base import ADAPTIVE, Constraint
from fzn2mip.constraints.extensional.enumerated import reifiable
from fzn2mip.constraints.primitive.linear import LinearLe
from fzn2mip.constraints.symbolic.cuts import Cliques, conflicts_in_rows
from fzn2mip.constraints.symbolic.inferring import Inferring
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import MAX_SET_UNIVERSE, Values


@reifiable("fzn2mip_setpack", VAR_BOOLS, SETS)
class SetPacking(Inferring):
    """The chosen sets are disjoint."""

    name = "setpack"
    stage = ADAPTIVE + 1  # so that it can read all other rows

    def __init__(self, chosen: list[int], sets: list[IntSet]) -> None:
        same_length(chosen, sets)
        if sum(elements.size for elements in sets) > MAX_SET_UNIVERSE:
            raise BadArguments(f"the sets have more than {MAX_SET_UNIVERSE:,} elements")
        self.chosen = chosen
        self.sets = sets

    def variables(self) -> Sequence[int]:
        return self.chosen

    def holds(self, values: Values) -> bool:
        packed = [element for x, elements in zip(self.chosen, self.sets) if values[x] for element in elements]
        return len(set(packed)) == len(packed)

    def parts(self) -> Sequence[Constraint]:
        holders: dict[int, list[int]] = {}
        for x, elements in zip(self.chosen, self.sets):
            for element in elements:
                holders.setdefault(element, []).append(x)
        return [LinearLe.of([1] * len(xs), xs, 1) for xs in dict.fromkeys(map(tuple, holders.values())) if len(xs) > 1]

    def encode_lazy(self, mip: Builder) -> None:
        self.encode_int(mip)
        xs = list(dict.fromkeys(self.chosen))
        mip.defer(Cliques(xs, conflicts_in_rows(mip, xs)))

    def encode_bool(self, mip: Builder) -> None:
        self.encode_int(mip)
