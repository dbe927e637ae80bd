"""One layer of labelled edges, as automata and diagrams have them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, lru_cache

from fzn2mip.model.intset import IntSet
from fzn2mip.model.store import Store, set_bits
from fzn2mip.tables.diagram import Layer

Edge = tuple[int, int, int, int]  # from, value, to, cost

_REMEMBERED_STEPS = 20_000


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
