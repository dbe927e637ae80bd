"""`regular`, `mdd`, and their nondeterministic and cost forms: all are walks through layers of labelled edges."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import Any

import numpy as np

from fzn2mip.constraints.arguments import INT, INTS, SET, SETS, VAR_INT, VAR_INTS, BadArguments, same_length
from fzn2mip.constraints.base import Propagator, Relation, Watches
from fzn2mip.constraints.linear import LinearEq, decided
from fzn2mip.constraints.registry import relation
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import MAX_SET_UNIVERSE, Values
from fzn2mip.model.store import TRUE, Failure, Store, set_bits
from fzn2mip.tables.diagram import Diagram, Layer, reduce
from fzn2mip.tables.encodings import encode_flow, forbid_paths

Edge = tuple[int, int, int, int]  # from, value, to, cost

_REMEMBERED_STEPS = 20_000
_REMEMBERED_DOMAINS = 30_000  # for each constraint


class Edges:
    """The edges of a layer. Sets of states and of labels are bit masks, and steps between them are remembered."""

    def __init__(self, edges: Iterable[Edge]) -> None:
        self.leaving: dict[int, dict[int, list[tuple[int, int]]]] = {}  # from -> value -> to, cost
        self.listed = list(edges)
        for source, value, target, cost in self.listed:
            self.leaving.setdefault(source, {}).setdefault(value, []).append((target, cost))
        self.values = sorted({value for _, value, _, _ in self.listed})
        self.label = {value: label for label, value in enumerate(self.values)}
        self.bit = {value: 1 << label for value, label in self.label.items()}
        self.is_range = len(IntSet.of(self.values).starts) == 1
        self.forward = lru_cache(_REMEMBERED_STEPS)(self._forward)
        self.backward = lru_cache(_REMEMBERED_STEPS)(self._backward)

    @cached_property
    def layer(self) -> Layer:
        return Layer.of([(source, self.label[value], target, cost) for source, value, target, cost in self.listed])

    @cached_property
    def _moves(self) -> dict[int, list[tuple[int, int]]]:
        return {
            source: [(self.bit[v], sum({1 << target for target, _ in ends})) for v, ends in by_value.items()]
            for source, by_value in self.leaving.items()
        }

    def labels_in(self, store: Store, x: int) -> int:
        lo, hi = store.lo[x], store.hi[x]
        if self.is_range and self.values[0] <= lo and hi <= self.values[-1]:
            return 2 * self.bit[hi] - self.bit[lo] if store.holes[x] is None else store.bits(x, self.values[0])
        return sum(bit for value, bit in self.bit.items() if store.contains(x, value))

    def keep(self, store: Store, x: int, labels: int) -> None:
        if self.is_range:
            store.keep_bits(x, labels, self.values[0])
        else:
            store.restrict(x, IntSet.of(self.values[label] for label in set_bits(labels)))

    def _forward(self, states: int, labels: int) -> int:
        reached = 0
        for state in set_bits(states):
            for label, targets in self._moves.get(state, ()):
                if label & labels:
                    reached |= targets
        return reached

    def _backward(self, states: int, labels: int, wanted: int) -> tuple[int, int]:
        """Those of the states and labels that lead to a wanted state."""
        useful = used = 0
        for state in set_bits(states):
            for label, targets in self._moves.get(state, ()):
                if label & labels and targets & wanted:
                    useful |= 1 << state
                    used |= label
        return useful, used


class Walk(Relation):
    """The variables spell a path from `start` to a final state, whose edges cost `total` if that is given."""

    forms = ("mdd",)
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

    def encode(self, mip: Builder) -> None:
        self.choose_form(mip, "mdd")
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


class Regular(Walk):
    name = "regular"


class Mdd(Walk):
    name = "mdd"


@lru_cache(64)
def _shared_edges(edges: tuple[Edge, ...]) -> Edges:
    return Edges(edges)


def _regular(
    xs: list[int],
    state_count: int,
    symbols: int | IntSet,
    moves: list[Any],
    start: int,
    finals: IntSet,
    costs: list[int] | None = None,
    total: int | None = None,
) -> Walk:
    alphabet = symbols if isinstance(symbols, IntSet) else IntSet.range(1, symbols)
    if len(moves) != state_count * alphabet.size or not moves or not 1 <= start <= state_count:
        raise BadArguments(f"the transitions and the start do not fit {state_count} states and {alphabet.size} symbols")
    same_length(moves, moves if costs is None else costs)
    values, states = list(alphabet), IntSet.range(1, state_count)
    edges = tuple(
        (place // len(values) + 1, values[place % len(values)], target, costs[place] if costs else 0)
        for place, move in enumerate(moves)
        for target in (move & states if isinstance(move, IntSet) else [move] if move in states else [])
    )
    return Regular(xs, [_shared_edges(edges)] * len(xs), start, list(finals & states), total)


for _symbols in (INT, SET):
    for _name, _moves in (("fzn_regular", INTS), ("fzn_regular_set", INTS), ("fzn_regular_nfa", SETS)):
        relation(_name, VAR_INTS, INT, _symbols, _moves, INT, SET)(_regular)
relation("fzn_cost_regular", VAR_INTS, INT, INT, INTS, INT, SET, INTS, VAR_INT)(_regular)


@relation("fzn_cost_mdd", VAR_INTS, INT, INTS, INT, INTS, SETS, INTS, INTS, VAR_INT)
def _cost_mdd(
    xs: list[int],
    node_count: int,
    levels: list[int],
    edge_count: int,
    sources: list[int],
    labels: list[IntSet],
    costs: list[int],
    targets: list[int],
    total: int | None,
) -> Walk:
    """Node 1 is the root, and node 0 the terminal."""
    same_length(sources, labels, costs, targets)
    layers: list[list[Edge]] = [[] for _ in xs]
    for source, label, cost, target in zip(sources, labels, costs, targets):
        if not (1 <= source <= len(levels) and 0 <= target <= len(levels) and 1 <= levels[source - 1] <= len(xs)):
            raise BadArguments(f"the edge from node {source} to node {target} is outside the diagram")
        if label.size > MAX_SET_UNIVERSE:
            raise BadArguments(f"an edge has more than {MAX_SET_UNIVERSE:,} values")
        layers[levels[source - 1] - 1] += [(source, value, target, cost) for value in label]
    return Mdd(xs, list(map(Edges, layers)), 1, [0], total)


@relation("fzn_mdd", VAR_INTS, INT, INTS, INT, INTS, SETS, INTS)
@relation("fzn_mdd_nondet", VAR_INTS, INT, INTS, INT, INTS, SETS, INTS)
def _mdd(
    xs: list[int], nodes: int, levels: list[int], edges: int, sources: list[int], labels: list[IntSet], to: list[int]
) -> Walk:
    return _cost_mdd(xs, nodes, levels, edges, sources, labels, [0] * len(to), to, None)
