"""How far an engine's word on a program can be taken. No check of a solution would show a false optimum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fzn2mip.mip.draft import EXACT_LIMIT
from fzn2mip.mip.program import Program
from fzn2mip.mip.separator import Floats
from fzn2mip.mip.translation import Translation

_DEFAULT_TOLERANCE = 1e-6
TIGHTEST_TOLERANCE = 1e-9
# At the tightest tolerance, a number beyond this can hide a whole unit.
_LARGEST_NUMBER = 1e9
# Beyond this, the rounding of a row's sum is no longer far below a unit.
_LARGEST_TERM = 1e11
# HiGHS has proved false optima, and called feasible programs infeasible, with coefficients only a little larger.
_LARGEST_COEFFICIENT = {"highs": 2e4, "scip": 2e6, "gurobi": 2e6}
_LARGEST_TAME_COEFFICIENT = 5e3


class Assessment(NamedTuple):
    tolerance: float | None  # None: the engine's own will do
    doubt: str | None  # why no proof may be claimed


def assess(translation: Translation, engine: str) -> Assessment:
    program = translation.program
    if translation.mip.features.exact:
        reach = _largest_finite(np.concatenate([program.lower, program.upper]))
        costliest = abs(program.offset) + np.abs(program.cost) @ np.maximum(-program.lower, program.upper)
        is_exact = not translation.inexact and max(reach, costliest) < EXACT_LIMIT
        return Assessment(None, None if is_exact else "a number has more digits than the doubles that carry it there")
    blocks = program.rows, program.conditional
    coefficients = np.abs(np.concatenate([rows.coefficients for rows in blocks]))
    largest, smallest = coefficients.max(initial=1), coefficients.min(initial=1)
    side = _largest_finite(np.concatenate([sides for rows in blocks for sides in (rows.lower, rows.upper)]))
    has_floats = any(
        not translation.mip.store.integral[x] and translation.mip.lo[x] != translation.mip.hi[x]
        for x in range(translation.variable_count)
    )
    needed = TIGHTEST_TOLERANCE if has_floats else max(TIGHTEST_TOLERANCE, 0.1 / max(largest, side))

    doubt = None
    if translation.inexact:
        doubt = "a number has more digits than the engine's doubles"
    elif largest > _LARGEST_COEFFICIENT[engine] or (translation.was_split and engine == "highs"):
        doubt = f"its coefficients are too large for the tolerances of {engine}"
    elif _largest_term(program) > _LARGEST_TERM:
        doubt = f"a row's terms can exceed {_LARGEST_TERM:.0e}"
    elif smallest * _LARGEST_NUMBER < largest:
        doubt = f"its coefficients range from {smallest:.3g} to {largest:.3g}"
    elif max(side, abs(program.offset), _largest_finite(program.cost)) > _LARGEST_NUMBER:
        doubt = f"it holds numbers above {_LARGEST_NUMBER:.0e}"
    return Assessment(float(needed) if needed < _DEFAULT_TOLERANCE else None, doubt)


def is_tame(translation: Translation) -> bool:
    """Whether the numbers are so small that `auto` may choose HiGHS, with a wide margin to where it has erred."""
    largest = np.abs(translation.program.rows.coefficients).max(initial=1)
    return bool(largest <= _LARGEST_TAME_COEFFICIENT) and not assess(translation, "highs").doubt


def doubt_about(point: Floats, cost: Floats) -> str | None:
    if max(_largest_finite(point), _largest_finite(point * cost)) > _LARGEST_NUMBER:
        return f"its solutions hold numbers above {_LARGEST_NUMBER:.0e}"
    return None


def _largest_term(program: Program) -> float:
    """Columns with a coefficient of 1 are left out: loose bounds on those are common, and do no harm."""
    rows = program.rows
    scaled = np.abs(rows.coefficients) > 1
    ends = (bounds[rows.columns[scaled]] * rows.coefficients[scaled] for bounds in (program.lower, program.upper))
    return max(map(_largest_finite, ends))


def _largest_finite(numbers: Floats) -> float:
    return float(np.abs(numbers[np.isfinite(numbers)]).max(initial=0))
