"""What an engine sees: columns, sparse rows, and the few things that are not rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from fzn2mip.mip.separator import Bools, Cut, Floats, Ints, Separator


class Features(NamedTuple):
    """What an engine can take besides rows."""

    engine: str
    indicators: bool
    callbacks: bool  # False: separators run in a solve, cut, re-solve loop, so eager forms are better
    natives: frozenset[str]


FUNCTIONS = frozenset({"product", "sqrt", "exp", "ln", "power", "sin", "cos"})


class Native(NamedTuple):
    """A constraint that the engine handles itself.

    | kind                     | columns    | data                          | meaning            |
    |--------------------------|------------|-------------------------------|--------------------|
    | product                  | y, a, b    |                               | y = a * b          |
    | sqrt, exp, ln, sin, cos  | y, a       |                               | y = f(a)           |
    | power                    | y, a       | exponent                      | y = a ** exponent  |
    | cumulative               | the starts | durations, demands, capacity  | as in MiniZinc     |
    """

    kind: str
    columns: tuple[int, ...]
    data: tuple[Any, ...] = ()


@dataclass
class Rows:
    """`lower <= A x <= upper`, with A in compressed sparse row form. No row names a column twice."""

    starts: Ints
    columns: Ints
    coefficients: Floats
    lower: Floats
    upper: Floats

    @staticmethod
    def none() -> Rows:
        return Rows(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0))

    @staticmethod
    def of(cuts: Sequence[Cut]) -> Rows:
        if not cuts:
            return Rows.none()
        columns, coefficients, upper = zip(*cuts)
        starts = np.cumsum([0, *map(len, columns)])
        sides = np.full(len(cuts), -inf), np.array(upper, dtype=np.float64)
        return Rows(starts, np.concatenate(columns), np.concatenate(coefficients), *sides)

    def __len__(self) -> int:
        return len(self.lower)

    def __iter__(self) -> Iterator[tuple[list[int], list[float], float, float]]:
        """Each row's columns, coefficients and sides."""
        starts, columns, coefficients = self.starts.tolist(), self.columns.tolist(), self.coefficients.tolist()
        for start, end, lower, upper in zip(starts, starts[1:], self.lower.tolist(), self.upper.tolist()):
            yield columns[start:end], coefficients[start:end], lower, upper

    def row_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def activities(self, point: Floats) -> Floats:
        products = self.coefficients * point[self.columns]
        return np.bincount(self.row_of_entry(), products, len(self)).astype(np.float64)


@dataclass
class Program:
    """Minimize `cost @ x + offset`. Infinite bounds are `inf`."""

    lower: Floats
    upper: Floats
    integral: Bools
    cost: Floats
    rows: Rows
    offset: float = 0.0
    # Row i of `conditional`, which has no lower side, holds where column `switches[i]` equals `switch_values[i]`.
    conditional: Rows = field(default_factory=Rows.none)
    switches: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    switch_values: Bools = field(default_factory=lambda: np.zeros(0, np.bool_))
    natives: list[Native] = field(default_factory=list)
    # All deferred constraints as one, whose terms are columns. Its cuts name no term twice.
    separator: Separator | None = None
    cutoff: float = inf  # only solutions whose objective is at most this are wanted
    integral_objective: bool = False  # the objective is whole at every solution that matters
    priorities: Ints | None = None  # branch on higher ones first; 0 is the default
    names: list[str] | None = None  # unique, and legal in LP and MPS files

    @staticmethod
    def infeasible() -> Program:
        rows = Rows.of([Cut.of([0], 1, -1)])
        return Program(np.zeros(1), np.zeros(1), np.ones(1, dtype=bool), np.zeros(1), rows, names=["unsatisfiable"])

    def with_cutoff_as_row(self) -> Program:
        """For those who read the program, and not an engine that is told the cutoff."""
        if self.cutoff == inf:
            return self
        rows, used = self.rows, np.flatnonzero(self.cost)
        longer = Rows(
            np.append(rows.starts, rows.starts[-1] + len(used)),
            np.append(rows.columns, used),
            np.append(rows.coefficients, self.cost[used]),
            np.append(rows.lower, -inf),
            np.append(rows.upper, self.cutoff - self.offset),
        )
        return replace(self, rows=longer, cutoff=inf)

    @property
    def column_count(self) -> int:
        return len(self.lower)

    @property
    def row_count(self) -> int:
        return len(self.rows) + len(self.conditional)

    @property
    def nonzero_count(self) -> int:
        return len(self.rows.columns) + len(self.conditional.columns)
