"""`tsp`: a tour on undirected edges."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import isqrt

from fzn2mip.constraints.arguments import VAR_BOOLS, BadArguments
from fzn2mip.constraints.base import Constraint, Locks, Propagator
from fzn2mip.constraints.extensional.enumerated import reifiable
from fzn2mip.constraints.primitive.linear import LinearEq
from fzn2mip.constraints.routing.circuit import Circuit
from fzn2mip.constraints.routing.tour_cuts import EdgeSubtours
from fzn2mip.constraints.symbolic.inferring import Inferring
from fzn2mip.mip.builder import Builder
from fzn2mip.model.model import Values
from fzn2mip.model.store import Failure, Store


@reifiable("fzn2mip_tsp", VAR_BOOLS)
class Tour(Inferring):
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
