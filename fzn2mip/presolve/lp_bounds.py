"""Bounds for variables that propagation, which sees one row at a time, left unbounded."""

from __future__ import annotations

from fzn2mip.constraints.primitive.linear import LinearEq, LinearLe
from fzn2mip.constraints.symbolic.linear_system import Row, tighten_by_lp
from fzn2mip.model.intset import INF
from fzn2mip.model.store import TRUE
from fzn2mip.presolve.reduced import Reduced, tighten

_MAX_VARIABLES = 100
_MAX_NONZEROS = 20_000


def bound_by_lp(reduced: Reduced) -> Reduced:
    store = reduced.store
    if -INF not in store.lo and INF not in store.hi:
        return reduced
    rows: list[Row] = [
        (c.coefficients, c.xs, c.rhs if isinstance(c, LinearEq) else -INF, c.rhs)
        for c in reduced.constraints
        if isinstance(c, LinearEq | LinearLe) and c.guard == TRUE
    ]
    unbounded = list({x: None for _, xs, _, _ in rows for x in xs if not store.bounded(x)})
    if len(rows) < 2 or not 0 < len(unbounded) <= _MAX_VARIABLES or sum(len(row[1]) for row in rows) > _MAX_NONZEROS:
        return reduced
    store = store.copy()
    tighten_by_lp(store, rows, unbounded)
    return tighten(Reduced(store, reduced.constraints, rest=reduced.rest)) if store.trail else reduced
