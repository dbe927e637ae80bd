"""`circuit` and `subcircuit`, on the literals of the successors: one an arc."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from fzn2mip.constraints.arguments import INT, VAR_INTS
from fzn2mip.constraints.base import Propagator, Watches
from fzn2mip.constraints.counting.all_different import AllDifferent
from fzn2mip.constraints.extensional.enumerated import reifiable
from fzn2mip.constraints.forms import Global
from fzn2mip.constraints.routing.subgraph import Arc, rule_out_cycles_by_flow
from fzn2mip.constraints.routing.tour_cuts import Subtours
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import Values
from fzn2mip.model.store import FALSE, TRUE, Failure, Store, negate


class Circuit(Global):
    """One tour; if `optional`, a node may stay out of it by being its own successor. Nodes count from `first`.

    lazy: subtour cuts (Dantzig, Fulkerson and Johnson, 1954). bool: one commodity's flow (Gavish and Graves, 1978).
    int: a position a node (Miller, Tucker and Zemlin, 1960), lifted.
    """

    name = "circuit"
    forms = ("lazy", "bool", "int", "native")
    heavy = False

    def __init__(self, optional: bool, successors: Sequence[int], first: int) -> None:
        self.optional = optional
        self.successors = successors
        self.first = first

    def variables(self) -> Sequence[int]:
        return self.successors

    def holds(self, values: Values) -> bool:
        following = [values[x] - self.first for x in self.successors]
        if sorted(following) != list(range(len(following))):
            return False
        visited = [node for node, after in enumerate(following) if node != after]
        length, node = 0, visited[0] if visited else 0
        while visited and (not length or node != visited[0]):
            length, node = length + 1, following[node]
        return length == (len(visited) if self.optional else len(following))

    def propagators(self, store: Store) -> Sequence[Propagator]:
        return self, *AllDifferent(self.successors).propagators(store)

    def watches(self) -> Watches:
        return Watches(fixed=self.successors)

    def propagate(self, store: Store) -> bool:
        """A path of fixed arcs may not close while a node outside it must be visited."""
        xs, first, lo, hi = self.successors, self.first, store.lo, store.hi
        last = first + len(xs) - 1
        for node, x in enumerate(xs, first):
            if lo[x] < first or hi[x] > last:
                store.restrict(x, IntSet.range(first, last))
            if not self.optional:
                store.remove(x, node)
        arcs = {node: lo[x] for node, x in enumerate(xs, first) if lo[x] == hi[x] != node}
        heads = set(arcs.values())
        if len(heads) < len(arcs):
            raise Failure
        needed = {node for node, x in enumerate(xs, first) if not store.contains(x, node)} | heads
        for start in [node for node in arcs if node not in heads]:
            length, end = 1, start
            while end in arcs:
                length, end = length + 1, arcs.pop(end)
            if length < len(needed):
                store.remove(xs[end - first], start)
        if arcs:  # what is left is closed
            tour, node = set(), next(iter(arcs))
            while node not in tour:
                tour.add(node)
                node = arcs[node]
            for node, x in enumerate(xs, first):
                if node not in tour:
                    store.fix(x, node)
        return False

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        return self.forms if mip.takes("circuit") else self.forms[:-1]

    def default_form(self, mip: Builder) -> str:
        return "native" if mip.takes("circuit") else "lazy" if mip.features.callbacks else "int"

    def _arcs(self, mip: Builder) -> list[list[int]]:
        nodes = range(self.first, self.first + len(self.successors))
        return [[mip.eq(x, node) for node in nodes] for x in self.successors]

    def prepare(self, mip: Builder) -> None:
        self._arcs(mip)

    def encode(self, mip: Builder) -> None:
        arcs = self._arcs(mip)
        for node, (x, leaving) in enumerate(zip(self.successors, arcs)):
            mip.exactly_one([entering[node] for entering in arcs if entering[node] != FALSE])
            if mip.store.size(x) > sum(arc != FALSE for arc in leaving):
                mip.exactly_one(leaving)
            if not self.optional:
                mip.clause([negate(leaving[node])])
        if arcs:
            super().encode(mip)

    def _roots(self, mip: Builder, arcs: list[list[int]]) -> list[int]:
        """For each node, whether the tour starts there: at a node that must be visited, or else at the lowest."""
        certain = [node for node, leaving in enumerate(arcs) if leaving[node] == FALSE or not self.optional]
        if certain:
            return [TRUE if node == certain[0] else FALSE for node in range(len(arcs))]
        roots = mip.binaries(len(arcs)).tolist()
        mip.at_most_one(roots)
        for node, leaving in enumerate(arcs):
            mip.clause([leaving[node], *roots[: node + 1]])
            mip.clause([negate(leaving[node]), ~roots[node]])
        return list(roots)

    def encode_native(self, mip: Builder) -> None:
        arcs = self._arcs(mip)
        loops = [Arc(node, node, row[node]) for node, row in enumerate(arcs) if self.optional and row[node] != FALSE]
        if every := _moves(arcs) + loops:
            tails, heads, literals = map(list, zip(*every))
            mip.native("circuit", literals, tails, heads)

    def encode_lazy(self, mip: Builder) -> None:
        mip.defer(Subtours(np.array(self._arcs(mip)), self.optional))

    def encode_bool(self, mip: Builder) -> None:
        arcs = self._arcs(mip)
        visited = [negate(leaving[node]) for node, leaving in enumerate(arcs)]
        rule_out_cycles_by_flow(mip, _moves(arcs), self._roots(mip, arcs), visited)

    def encode_int(self, mip: Builder) -> None:
        arcs = self._arcs(mip)
        count, roots = len(arcs), self._roots(mip, arcs)
        position = [mip.flow(0, 0 if root == TRUE else count - 1) for root in roots]
        for tail, head, arc in _moves(arcs):
            if roots[head] != TRUE:
                back = arcs[head][tail] if roots[tail] == FALSE == roots[head] else FALSE
                terms = [position[tail], position[head], arc, back, roots[head]]
                mip.at_most([1, -1, count, count - 2, -count], terms, count - 1)


def _moves(arcs: list[list[int]]) -> list[Arc]:
    """The possible arcs between different nodes."""
    return [Arc(i, j, arc) for i, row in enumerate(arcs) for j, arc in enumerate(row) if arc != FALSE and i != j]


reifiable("fzn2mip_circuit", VAR_INTS, INT)(partial(Circuit, False))
reifiable("fzn2mip_subcircuit", VAR_INTS, INT)(partial(Circuit, True))
