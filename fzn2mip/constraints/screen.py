"""The first stage of a solution's check: it passes, in bulk, the bounds and plain rows that are sure to hold."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from fzn2mip.constraints import row_block
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.row_block import EXACT, RowBlock, doubles, is_plain_row
from fzn2mip.model.intset import INF
from fzn2mip.model.model import Values, Variable, for_each_domain


class Screen:
    def __init__(self, variables: Sequence[Variable], constraints: Sequence[Constraint]) -> None:
        self._variables, self._constraints = variables, constraints
        is_row = list(map(is_plain_row, constraints))
        rows: list[Any] = list(compress(constraints, is_row))
        self._pays = len(variables) + sum([len(row.xs) for row in rows]) >= row_block.LEAST_TERMS
        if self._pays:
            self._is_row, self._block = np.array(is_row, dtype=bool), RowBlock.of(rows)
            ranges = for_each_domain(_plain_range, [variable.domain for variable in variables])
            self._lo, self._hi = doubles([lo for lo, _ in ranges]), doubles([hi for _, hi in ranges])

    def suspects(self, values: Values) -> tuple[Sequence[Variable], Sequence[Constraint]]:
        """What is left for the exact check, in the model's order."""
        if not self._pays:
            return self._variables, self._constraints
        point = doubles(values)
        own = point[: len(self._lo)]
        inside = (self._lo <= own) & (own <= self._hi) & (np.abs(own) < EXACT)
        doubted = ~self._is_row
        doubted[self._is_row] = ~self._block.surely_hold(point)
        return (
            [self._variables[x] for x in np.flatnonzero(~inside).tolist()],
            [self._constraints[i] for i in np.flatnonzero(doubted).tolist()],
        )


def _plain_range(domain: Any) -> tuple[float, float]:
    """An empty one, unless the domain is all that lies between its bounds."""
    return (domain.lo, domain.hi) if domain and not getattr(domain, "has_holes", False) else (INF, -INF)
