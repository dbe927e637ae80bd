"""Forbids solutions that were already listed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fzn2mip.constraints.base import Constraint
from fzn2mip.mip.builder import Builder
from fzn2mip.mip.separator import Cut
from fzn2mip.mip.translation import Translation
from fzn2mip.model.model import Values


class Distinct(Constraint):
    """Always holds. It gives the variables their literals, so that one row can exclude an assignment later."""

    def __init__(self, xs: Sequence[int]) -> None:
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        return True

    def encode(self, mip: Builder) -> None:
        mip.pinned += [literal for x in self.xs for literal in mip.literals(x).values()]

    def exclusion(self, values: Values, translation: Translation) -> Cut:
        literals = np.array([translation.mip.literals(x)[values[x]] for x in self.xs], dtype=np.int64)
        scale, root, offset = translation.views.of(literals)
        weights = np.bincount(translation.column_of[root[scale != 0]], scale[scale != 0]).astype(np.float64)
        columns = np.flatnonzero(weights)
        return Cut(columns, weights[columns], len(literals) - 1 - float(offset.sum()))
