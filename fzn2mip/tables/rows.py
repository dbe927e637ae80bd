"""The rows of a table, and what is derived from them once for all the constraints that share them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from hashlib import blake2b
from math import prod
from weakref import WeakValueDictionary

import numpy as np

from fzn2mip.mip.separator import Bools, Ints
from fzn2mip.tables.diagram import Diagram, from_rows

# For each column and each label, the set of rows that accept it, as the bits of an integer.
Masks = list[list[int]]

_MAX_MASK_BITS = 4_000_000_000
_MAX_COUNTED_SPAN = 1 << 22

_known: WeakValueDictionary[tuple[tuple[int, ...], bytes], Rows] = WeakValueDictionary()


def bitset(members: Bools) -> int:
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")


def _labelled(column: Ints) -> tuple[Ints, Ints]:
    """The distinct values, rising, and each entry's place among them."""
    if not len(column) or int(column.max()) - int(column.min()) > min(_MAX_COUNTED_SPAN, 16 * len(column)):
        return np.unique(column, return_inverse=True)
    shifted = column - column.min()
    present = np.bincount(shifted) > 0
    return np.flatnonzero(present) + column.min(), (np.cumsum(present) - 1)[shifted]


class Rows:
    """Make one with `of`. Duplicate rows are allowed."""

    def __init__(self, entries: Ints) -> None:
        self.entries = entries
        self.distinct = False  # whether it is known that no row repeats
        self._diagrams: dict[tuple[int, ...], Diagram] = {}

    @staticmethod
    def of(entries: Ints) -> Rows:
        """Equal tables get the same object."""
        entries = np.ascontiguousarray(entries, dtype=np.int64)
        return _known.setdefault((entries.shape, blake2b(entries.tobytes(), digest_size=24).digest()), Rows(entries))

    def __len__(self) -> int:
        return len(self.entries)

    @cached_property
    def _columns(self) -> list[tuple[Ints, Ints]]:
        return [_labelled(np.ascontiguousarray(column)) for column in self.entries.T]

    @cached_property
    def values(self) -> list[list[int]]:
        """For each column, the value of each label."""
        return [values.tolist() for values, _ in self._columns]

    @cached_property
    def labels(self) -> list[Ints]:
        """For each column, the label in each row."""
        return [labels for _, labels in self._columns]

    @property
    def density(self) -> float:
        return len(self) / max(1, prod(map(len, self.values)))

    @property
    def masks_fit(self) -> bool:
        return len(self) * sum(map(len, self.values)) <= _MAX_MASK_BITS

    @cached_property
    def masks(self) -> Masks:
        return [[bitset(labels == label) for label in range(len(values))] for values, labels in self._columns]

    def diagram(self, order: Sequence[int]) -> Diagram:
        """The reduced MDD, with the columns in this order."""
        key = tuple(order)
        if key not in self._diagrams:
            self._diagrams[key] = from_rows([self.labels[j] for j in key])
        return self._diagrams[key]

    def by_domain_size(self) -> list[int]:
        return sorted(range(len(self.values)), key=lambda j: len(self.values[j]))
