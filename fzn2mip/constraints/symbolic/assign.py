"""`assign`: items to locations with capacities."""

from __future__ import annotations

from collections.abc import Sequence

from fzn2mip.constraints.arguments import INTS, VAR_BOOLS, BadArguments, same_length
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.extensional.enumerated import reifiable
from fzn2mip.constraints.primitive.lazy_rows import Pool
from fzn2mip.constraints.primitive.linear import LinearEq, LinearLe
from fzn2mip.constraints.symbolic.cuts import KnapsackCovers
from fzn2mip.constraints.symbolic.inferring import LARGEST_DEFERRED_SUM, Inferring
from fzn2mip.mip.builder import Builder
from fzn2mip.mip.separator import Cut
from fzn2mip.model.model import Values


@reifiable("fzn2mip_assign", VAR_BOOLS, INTS, INTS, VAR_BOOLS)
class Assign(Inferring):
    """Each item is at one location, which is open and holds no more weight than its capacity."""

    name = "assign"

    def __init__(self, matrix: list[int], weights: list[int], capacities: list[int], is_open: list[int]) -> None:
        same_length(matrix, weights)
        same_length(capacities, is_open)
        count = len(is_open)
        if not count or len(matrix) % count or min(weights + capacities) < 0:
            raise BadArguments("the matrix needs one column a location, and no weight or capacity may be negative")
        self.items = [matrix[start : start + count] for start in range(0, len(matrix), count)]
        self.locations = [(matrix[j::count], weights[j::count], capacities[j], is_open[j]) for j in range(count)]

    def variables(self) -> Sequence[int]:
        return [x for xs, _, _, y in self.locations for x in (*xs, y)]

    def holds(self, values: Values) -> bool:
        return all(sum(values[x] for x in xs) == 1 for xs in self.items) and all(
            sum(w * values[x] for w, x in zip(weights, xs)) <= capacity and all(values[x] <= values[y] for x in xs)
            for xs, weights, capacity, y in self.locations
        )

    def parts(self) -> Sequence[Constraint]:
        rows: list[Constraint] = [LinearEq.of([1] * len(xs), xs, 1) for xs in self.items]
        for xs, weights, capacity, y in self.locations:
            rows.append(LinearLe.of([*weights, -capacity], [*xs, y], 0))
            rows += [LinearLe.of([1, -1], [x, y], 0) for x, weight in zip(xs, weights) if not weight]
        return rows

    def encode_lazy(self, mip: Builder) -> None:
        self.encode_int(mip)
        mip.defer(Pool([Cut.of([x, y], [1, -1], 0) for xs, _, _, y in self.locations for x in xs], required=False))
        for xs, weights, capacity, y in self.locations:
            if capacity < sum(weights) <= LARGEST_DEFERRED_SUM:
                mip.defer(KnapsackCovers(xs, weights, capacity, y))

    def encode_bool(self, mip: Builder) -> None:
        self.encode_int(mip)
        for xs, _, _, y in self.locations:
            for x in xs:
                mip.at_most([1, -1], [x, y], 0)
