"""What `regular` and `mdd` have in common: a walk through layers of labelled edges."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from copy import copy
from operator import itemgetter
from typing import Any, ClassVar

import numpy as np

from fzn2mip.constraints.base import Propagator, Relation, Watches
from fzn2mip.constraints.extensional.edges import Edges
from fzn2mip.constraints.primitive.linear import LinearEq, decided
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import Values
from fzn2mip.model.store import TRUE, Failure, Store, set_bits
from fzn2mip.tables.diagram import Diagram, reduce
from fzn2mip.tables.encodings import encode_flow, forbid_paths

_REMEMBERED_DOMAINS = 30_000  # for each constraint


class Walk(Relation):
    """The variables spell a path from `start` to a final state, whose edges cost `total` if that is given."""

    forms: ClassVar[tuple[str, ...]] = ("mdd",)
    heavy = True

    def __init__(
        self, xs: Sequence[int], layers: Sequence[Edges], start: int, finals: Sequence[int], total: int | None = None
    ) -> None:
        self.xs = xs
        self.layers = layers
        self.start = start
        self.finals = finals
        self.total = total
        self.positive = True

    def operands(self) -> Sequence[int]:
        return self.xs if self.total is None else (*self.xs, self.total)

    def _costs(self, values: Values) -> set[int]:
        """Of the accepting paths."""
        reached = {(self.start, 0)}
        for x, edges in zip(self.xs, self.layers):
            reached = {
                (target, spent + cost)
                for state, spent in reached
                for target, cost in edges.leaving.get(state, {}).get(values[x], ())
            }
        return {spent for state, spent in reached if state in self.finals}

    def satisfied(self, values: Values) -> bool:
        return ((0 if self.total is None else values[self.total]) in self._costs(values)) == self.positive

    def under(self, guard: int) -> Walk:
        other = copy(self)
        other.guard = guard
        return other

    def negated(self) -> Walk:
        other = self.under(TRUE)
        other.positive = not self.positive
        return other

    def propagators(self, store: Store) -> Sequence[Propagator]:
        is_plain = self.positive and self.guard == TRUE and self.total is None
        return (_RememberedWalk(self),) if is_plain and len(set(self.xs)) == len(self.xs) > 1 else (self,)

    def watches(self) -> Watches:
        return Watches(self.variables())

    def propagate(self, store: Store) -> bool:
        if store.is_false(self.guard):
            return True
        lo, hi, enforced = store.lo, store.hi, self.positive and store.is_true(self.guard)
        if all(lo[x] == hi[x] for x in self.operands()):
            return self.satisfied(lo) or self.refute(store)
        if not self.positive:
            return False
        narrowed = self.narrowed(store)
        if narrowed is None:
            return self.refute(store)
        if enforced:
            for x, edges, labels in narrowed:
                edges.keep(store, x, labels)
            if self.total is not None:
                self._bound_total(store, self.total)
        return False

    def narrowed(self, store: Store) -> list[tuple[int, Edges, int]] | None:
        """The labels on accepting paths, for the variables that may have other values too. None if there is no path."""
        lo, hi, steps, states = store.lo, store.hi, [], 1 << self.start
        for x, edges in zip(self.xs, self.layers):
            labels = edges.bit.get(lo[x], 0) if lo[x] == hi[x] else edges.labels_in(store, x)
            steps.append((x, edges, states, labels))
            states = edges.forward(states, labels)
        wanted, narrowed = states & sum(1 << state for state in self.finals), []
        if not wanted:
            return None
        for x, edges, states, labels in reversed(steps):
            wanted, used = edges.backward(states, labels, wanted)
            if used.bit_count() <= hi[x] - lo[x]:
                narrowed.append((x, edges, used))
        return narrowed

    def _bound_total(self, store: Store, total: int) -> None:
        """By the cheapest and the dearest path."""
        reached = {self.start: (0, 0)}
        for x, edges in zip(self.xs, self.layers):
            following: dict[int, tuple[int, int]] = {}
            for state, (least, most) in reached.items():
                for value, ends in edges.leaving.get(state, {}).items():
                    for target, cost in ends if store.contains(x, value) else ():
                        low, high = following.get(target, (least + cost, most + cost))
                        following[target] = min(low, least + cost), max(high, most + cost)
            reached = following
        ends = [pair for state, pair in reached.items() if state in self.finals]
        store.restrict(total, IntSet.range(min(ends)[0], max(high for _, high in ends)) if ends else IntSet())

    def _diagram(self, mip: Builder) -> Diagram:
        allowed = tuple(edges.labels_in(mip.store, x) for x, edges in zip(self.xs, self.layers))
        key = ("walk", *self.layers, allowed, self.start, *self.finals)
        if key not in mip.shared:
            layers = [
                edges.layer.select(np.isin(edges.layer.label, set_bits(labels)))
                for edges, labels in zip(self.layers, allowed)
            ]
            mip.shared[key] = reduce(layers, self.start, self.finals)
        diagram: Diagram = mip.shared[key]
        return diagram

    def prepare(self, mip: Builder) -> None:
        self._literals(mip)

    def _literals(self, mip: Builder) -> list[Any]:
        return [np.array([mip.eq(x, v) for v in e.values], dtype=np.int64) for x, e in zip(self.xs, self.layers)]

    def _is_native(self, mip: Builder) -> bool:
        """An engine's automaton is plain and deterministic, and has the same transitions at each step."""
        is_plain = self.positive and self.guard == TRUE and self.total is None
        if not (mip.takes("automaton") and "native" in self.forms and is_plain and self.xs and self.finals):
            return False
        edges = self.layers[0].listed
        return 0 < len(edges) == len({edge[:2] for edge in edges})

    def encode(self, mip: Builder) -> None:
        possible = ("native", "mdd") if self._is_native(mip) else ("mdd",)
        if self.choose_form(mip, possible[0], possible) == "native":
            moves = [edge[:3] for edge in self.layers[0].listed]
            mip.native("automaton", self.xs, self.start, list(self.finals), moves)
            return
        if not self.xs:
            accepted = self.start in self.finals
            whole = LinearEq([1], [self.total], 0) if accepted and self.total is not None else decided(accepted)
            (whole if self.positive else whole.negated()).under(self.guard).encode(mip)
            return
        literals, diagram = self._literals(mip), self._diagram(mip)
        if self.positive:
            self._encode_walk(mip, literals, diagram, self.guard, self.total)
        elif self.total is None:
            forbid_paths(mip, literals, diagram, self.guard)
        else:
            # The cost forms are deterministic: either there is no path, or the one path costs something else.
            rejected, accepted_dearly = mip.choice(2, self.guard)
            reach = sum(int(np.abs(layer.cost).max(initial=0)) for layer in diagram.layers)
            cost = mip.integer(-reach, reach)
            forbid_paths(mip, literals, diagram, rejected)
            self._encode_walk(mip, literals, diagram, accepted_dearly, cost)
            LinearEq([1, -1], [cost, self.total], 0).negated().under(accepted_dearly).encode(mip)

    @staticmethod
    def _encode_walk(mip: Builder, literals: list[Any], diagram: Diagram, guard: int, total: int | None) -> None:
        flows = np.concatenate(encode_flow(mip, literals, diagram, guard, whole=total is not None))
        if total is not None:
            costs = np.concatenate([layer.cost for layer in diagram.layers])
            mip.equal([-1, *costs[costs != 0].tolist()], [total, *flows[costs != 0].tolist()], 0, guard)


class _RememberedWalk(Propagator):
    """A search comes back to the same domains again and again, and looking them up costs a fraction of a walk."""

    heavy = idempotent = True

    def __init__(self, walk: Walk) -> None:
        self.walk = walk
        self.pick = itemgetter(*walk.xs)
        self.known: dict[Hashable, list[tuple[int, Edges, int]] | None] = {}

    def watches(self) -> Watches:
        return Watches(self.walk.xs)

    def propagate(self, store: Store) -> bool:
        pick, known = self.pick, self.known
        key = lows, highs, _, _ = pick(store.lo), pick(store.hi), pick(store.holes), pick(store.base)
        if key not in known:
            if len(known) * len(lows) > _REMEMBERED_DOMAINS:
                known.clear()
            known[key] = self.walk.narrowed(store)
        if (narrowed := known[key]) is None:
            raise Failure
        for x, edges, labels in narrowed:
            edges.keep(store, x, labels)
        return bool(lows == highs)
