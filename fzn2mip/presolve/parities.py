"""Gaussian elimination on a system of parities, whose consequences neither propagation nor an LP can see."""

from __future__ import annotations

from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.primitive.linear import LinearEq
from fzn2mip.constraints.primitive.logic import Parity
from fzn2mip.model.store import TRUE, Failure, Store, set_bits
from fzn2mip.presolve.reduced import Reduced, inherit

# Short parities propagate well enough one by one.
_LONG = 6
_MAX_ROWS = 1000


def add_implied_parities(reduced: Reduced) -> Reduced:
    """Adds what the parities say about the variables that other constraints use, once the rest are eliminated."""
    long_ones = [c for c in reduced.constraints if type(c) is Parity and c.guard == TRUE and len(c.xs) >= _LONG]
    if len(long_ones) < 2:
        return reduced
    equations, shared = [], set[int]()
    for constraint in reduced.constraints:
        if equation := _as_parity(constraint, reduced.store):
            equations.append(equation)
        else:
            shared.update(constraint.variables())
    if len(equations) > _MAX_ROWS:
        return reduced

    # A row is a mask: its right-hand side, then the shared variables, then those to eliminate.
    order = [TRUE, *sorted({x for equation in equations for x in equation.xs}, key=lambda x: (x not in shared, x))]
    bit = {x: 1 << place for place, x in enumerate(order)}
    rows = [sum(bit[x] for x in equation.xs) | equation.odd for equation in equations]
    implied = [
        Parity([order[place] for place in set_bits(row & ~1)], bool(row & 1))
        for row in _echelon(rows)
        if order[row.bit_length() - 1] in shared and row not in rows
    ]
    return Reduced(reduced.store, [*reduced.constraints, *inherit(long_ones[0], implied)])


def _as_parity(constraint: Constraint, store: Store) -> Parity | None:
    if type(constraint) is LinearEq and constraint.guard == TRUE and len(constraint.xs) == 2:
        is_binary = all(store.lo[x] == 0 and store.hi[x] == 1 for x in constraint.xs)
        if is_binary and {*constraint.coefficients} <= {1, -1}:
            return Parity(constraint.xs, constraint.rhs % 2 == 1)
    elif type(constraint) is Parity and constraint.guard == TRUE:
        is_plain = len(set(constraint.xs)) == len(constraint.xs) and not any(map(store.fixed, constraint.xs))
        return constraint if is_plain else None
    return None


def _echelon(rows: list[int]) -> list[int]:
    """The same system, with a different highest bit in each row. Raises Failure on `0 = 1`."""
    by_highest: dict[int, int] = {}
    for row in rows:
        while row.bit_length() in by_highest:
            row ^= by_highest[row.bit_length()]
        if row == 1:
            raise Failure
        if row:
            by_highest[row.bit_length()] = row
    return list(by_highest.values())
