"""Quotients and remainders, rounding toward zero."""

from __future__ import annotations

from fzn2mip.constraints.arguments import VAR_INT
from fzn2mip.constraints.primitive.extremum import Absolute
from fzn2mip.constraints.primitive.operation import Operation, magnitude
from fzn2mip.constraints.primitive.product import Product
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import INF, IntSet
from fzn2mip.model.store import Store, negate


def _divide(mip: Builder, x: int, y: int) -> tuple[int, int]:
    """Variables for the quotient and the remainder, rounding toward zero."""
    key = ("divide", x, y)
    if key not in mip.shared:
        store, lo, hi = mip.store, mip.lo, mip.hi
        largest, reach = magnitude(store, y), magnitude(store, x)
        if reach < INF:
            reach //= max(1, lo[y], -hi[y])
        quotient = mip.integer(0 if lo[x] >= 0 <= lo[y] else -reach, reach)
        remainder = mip.integer(max(min(0, lo[x]), 1 - largest), min(max(0, hi[x]), largest - 1))
        if store.fixed(y):
            mip.equal([1, -lo[y], -1], [x, quotient, remainder], 0)
        else:
            multiple, size = mip.integer(min(0, lo[x]), max(0, hi[x])), mip.integer(1, largest)
            Product(y, quotient, multiple).encode(mip)
            Absolute(y, size).encode(mip)
            mip.equal([1, -1, -1], [x, multiple, remainder], 0)
            for sign in (1, -1):
                mip.at_most([sign, -1], [remainder, size], -1)
        positive = mip.ge(x, 0)
        mip.at_least([1], [remainder], 0, positive)
        mip.at_most([1], [remainder], 0, negate(positive))
        mip.shared[key] = quotient, remainder
    found: tuple[int, int] = mip.shared[key]
    return found


def _truncated(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


@predicate("int_div", VAR_INT, VAR_INT, VAR_INT)
class Quotient(Operation):
    def apply(self, a: int, b: int) -> int | None:
        return _truncated(a, b) if b else None

    def tighten(self, store: Store) -> None:
        x, y, z, lo, hi = self.x, self.y, self.result, store.lo, store.hi
        store.remove(y, 0)
        if lo[x] >= 0 and lo[y] > 0:
            store.set_lo(z, lo[x] // hi[y] if hi[y] < INF else 0)
            store.set_hi(z, hi[x] // lo[y] if hi[x] < INF else INF)
            store.set_lo(x, lo[z] * lo[y])
            store.set_hi(x, (hi[z] + 1) * hi[y] - 1)
        else:
            store.restrict(z, IntSet.range(-magnitude(store, x), magnitude(store, x)))
            reach = (magnitude(store, z) + 1) * magnitude(store, y) - 1
            store.restrict(x, IntSet.range(-reach, reach))

    def encode(self, mip: Builder) -> None:
        if mip.takes("quotient") and mip.lo[self.y] > 0:
            mip.native("quotient", [self.result, self.x, self.y])
        else:
            mip.equate(_divide(mip, self.x, self.y)[0], self.result)


@predicate("int_mod", VAR_INT, VAR_INT, VAR_INT)
class Remainder(Operation):
    def apply(self, a: int, b: int) -> int | None:
        return a - b * _truncated(a, b) if b else None

    def tighten(self, store: Store) -> None:
        x, y, z, lo, hi = self.x, self.y, self.result, store.lo, store.hi
        store.remove(y, 0)
        largest = magnitude(store, y) - 1
        store.set_lo(z, max(min(0, lo[x]), -largest))
        store.set_hi(z, min(max(0, hi[x]), largest))
        if lo[z] > 0:
            store.set_lo(x, lo[z])
        elif hi[z] < 0:
            store.set_hi(x, hi[z])
        if lo[x] >= 0 and store.fixed(y) and store.fixed(z):
            store.set_lo(x, lo[x] + (lo[z] - lo[x]) % abs(lo[y]))

    def encode(self, mip: Builder) -> None:
        if mip.takes("remainder") and mip.lo[self.y] > 0:
            mip.native("remainder", [self.result, self.x, self.y])
        else:
            mip.equate(_divide(mip, self.x, self.y)[1], self.result)
