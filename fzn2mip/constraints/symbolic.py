"""The symbolic constraints of Bockmayr and Kasper's branch-and-infer: `tsp`, `assign`, `setpack` and 0-1 polynomials.

Each is a few rows, and a separator that infers stronger ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import isqrt

import numpy as np

from fzn2mip.constraints.arguments import INT, INTS, SETS, VAR_BOOLS, BadArguments, same_length
from fzn2mip.constraints.base import ADAPTIVE, Constraint, Locks, Propagator
from fzn2mip.constraints.circuit import Circuit
from fzn2mip.constraints.enumerated import reifiable
from fzn2mip.constraints.forms import Composite, Global
from fzn2mip.constraints.lazy_rows import Pool
from fzn2mip.constraints.linear import LinearEq, LinearLe
from fzn2mip.constraints.logic import conjunction
from fzn2mip.constraints.symbolic_cuts import Cliques, KnapsackCovers, Underestimator, conflicts_in_rows
from fzn2mip.constraints.tour_cuts import EdgeSubtours
from fzn2mip.mip.builder import Builder
from fzn2mip.mip.separator import Cut
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import MAX_SET_UNIVERSE, Values
from fzn2mip.model.store import Failure, Store

_LARGEST_DEFERRED_SUM = 1_000_000


class _Inferring(Composite):
    """lazy: the rows and the separator. bool: a form that is complete without one."""

    forms = ("lazy", "bool")

    def default_form(self, mip: Builder) -> str:
        return "lazy" if mip.features.callbacks else "bool"


@reifiable("fzn2mip_tsp", VAR_BOOLS)
class Tour(_Inferring):
    """The edges above the diagonal, row by row, form one tour."""

    name = "tsp"

    def __init__(self, edges: list[int]) -> None:
        self.count = (1 + isqrt(1 + 8 * len(edges))) // 2
        if self.count * (self.count - 1) != 2 * len(edges) or self.count < 3:
            raise BadArguments(f"{len(edges)} is not the number of pairs of three or more cities")
        self.edges = dict(zip(combinations(range(self.count), 2), edges))

    def variables(self) -> Sequence[int]:
        return list(self.edges.values())

    def holds(self, values: Values) -> bool:
        chosen = [ends for ends, x in self.edges.items() if values[x]]
        tour = [0]
        while onward := [b if a == tour[-1] else a for a, b in chosen if tour[-1] in (a, b) and {a, b} - set(tour)]:
            tour.append(onward[0])
        return len(tour) == len(chosen) == self.count and (0, tour[-1]) in chosen

    def parts(self) -> Sequence[Constraint]:
        touching: list[list[int]] = [[] for _ in range(self.count)]
        for (a, b), x in self.edges.items():
            touching[a].append(x)
            touching[b].append(x)
        return [LinearEq.of([1] * len(xs), xs, 2) for xs in touching]

    def locks(self) -> Locks:
        return Constraint.locks(self)

    def propagators(self, store: Store) -> Sequence[Propagator]:
        return self, *super().propagators(store)

    def propagate(self, store: Store) -> bool:
        """No edge closes a path that misses a city."""
        other_end, length = list(range(self.count)), [1] * self.count
        for (a, b), x in self.edges.items():
            if store.lo[x] and other_end[a] != b:
                first, last = other_end[a], other_end[b]
                other_end[first], other_end[last] = last, first
                length[first] = length[last] = length[a] + length[b]
            elif store.lo[x] and length[a] < self.count:
                raise Failure
        return self.settled(store)

    def encode_lazy(self, mip: Builder) -> None:
        self.encode_int(mip)
        mip.defer(EdgeSubtours(list(self.edges.values()), self.count))

    def encode_bool(self, mip: Builder) -> None:
        successors = [mip.integer(0, self.count - 1) for _ in range(self.count)]
        for (a, b), x in self.edges.items():
            mip.equal([1, 1, -1], [mip.eq(successors[a], b), mip.eq(successors[b], a), x], 0)
        Circuit(False, successors, 0).encode(mip)
        mip.form = "bool"


@reifiable("fzn2mip_assign", VAR_BOOLS, INTS, INTS, VAR_BOOLS)
class Assign(_Inferring):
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
            if capacity < sum(weights) <= _LARGEST_DEFERRED_SUM:
                mip.defer(KnapsackCovers(xs, weights, capacity, y))

    def encode_bool(self, mip: Builder) -> None:
        self.encode_int(mip)
        for xs, _, _, y in self.locations:
            for x in xs:
                mip.at_most([1, -1], [x, y], 0)


@reifiable("fzn2mip_setpack", VAR_BOOLS, SETS)
class SetPacking(_Inferring):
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


@reifiable("fzn2mip_polynomial", INTS, SETS, VAR_BOOLS, INT)
class Polynomial(Global):
    """A weighted sum of products of 0-1 variables is at most `limit`. lazy: linearized at the points that break it."""

    name = "polynomial"
    forms = ("lazy", "bool")

    def __init__(self, weights: list[int], factors: list[IntSet], xs: list[int], limit: int) -> None:
        same_length(weights, factors)
        if any(places - IntSet.range(1, len(xs)) for places in factors):
            raise BadArguments(f"a product names a variable outside 1..{len(xs)}")
        self.products = [(weight, [xs[place - 1] for place in places]) for weight, places in zip(weights, factors)]
        self.limit = limit

    def variables(self) -> Sequence[int]:
        return [x for _, xs in self.products for x in xs]

    def holds(self, values: Values) -> bool:
        return sum(weight for weight, xs in self.products if all(values[x] for x in xs)) <= self.limit

    def propagate(self, store: Store) -> bool:
        lo, hi = store.lo, store.hi
        least = sum(weight for weight, xs in self.products if all((lo if weight > 0 else hi)[x] for x in xs))
        if least > self.limit:
            raise Failure
        for weight, xs in self.products:
            missing = {x for x in xs if not lo[x]}
            if missing and all(hi[x] for x in xs) and least + abs(weight) > self.limit:
                for x in missing if weight < 0 or len(missing) == 1 else ():
                    store.make_true(x if weight < 0 else ~x)
                return False
        return False

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        tame = np.abs([float(weight) for weight, _ in self.products]).sum() <= _LARGEST_DEFERRED_SUM
        return self.forms if tame else ("bool",)

    def default_form(self, mip: Builder) -> str:
        return self.possible_forms(mip)[0] if mip.features.callbacks else "bool"

    def encode_lazy(self, mip: Builder) -> None:
        mip.defer(Underestimator(self.products, self.limit))

    def encode_bool(self, mip: Builder) -> None:
        products = mip.binaries(len(self.products)).tolist()
        for (_, xs), product in zip(self.products, products):
            conjunction(xs, product).encode(mip)
        mip.at_most([weight for weight, _ in self.products], products, self.limit)
