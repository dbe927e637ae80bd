"""Products of integers, and of a literal with any variable."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt

from fzn2mip.constraints.arguments import VAR_INT
from fzn2mip.constraints.base import Constraint, Locks
from fzn2mip.constraints.primitive.linear import LinearEq
from fzn2mip.constraints.primitive.logic import conjunction
from fzn2mip.constraints.primitive.operation import MAX_LOOKUP, Operation, magnitude
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import INF, IntSet, Number
from fzn2mip.model.store import FALSE, TRUE, Store, negate

# A factor with at most this many values is taken value by value; a wider one bit by bit.
_MAX_FACTOR_VALUES = 12


def product_range(store: Store, x: int, y: int) -> tuple[Number, Number]:
    corners = [a * b if a and b else 0 for a in (store.lo[x], store.hi[x]) for b in (store.lo[y], store.hi[y])]
    return (max(0, min(corners)) if x == y else min(corners)), max(corners)


def _is_binary(store: Store, x: int) -> bool:
    return bool(store.lo[x] >= 0 and store.hi[x] <= 1)


@predicate("int_times", VAR_INT, VAR_INT, VAR_INT)
class Product(Operation):
    def apply(self, a: int, b: int) -> int:
        return a * b

    def tighten(self, store: Store) -> None:
        z, lo, hi = self.result, store.lo, store.hi
        least, most = product_range(store, self.x, self.y)
        store.set_lo(z, least)
        store.set_hi(z, most)
        if self.x == self.y and hi[z] < INF:
            store.restrict(self.x, IntSet.range(-isqrt(hi[z]), isqrt(hi[z])))
        for x, y in ((self.x, self.y), (self.y, self.x)):
            if lo[z] > 0 or hi[z] < 0:
                store.remove(x, 0)
            if lo[y] > 0 and hi[y] < INF and store.bounded(z):
                store.set_lo(x, min(-(-lo[z] // lo[y]), -(-lo[z] // hi[y])))
                store.set_hi(x, max(hi[z] // lo[y], hi[z] // hi[y]))
            elif not store.contains(y, 0) and store.bounded(z):
                reach = magnitude(store, z) // max(1, lo[y], -hi[y])
                store.restrict(x, IntSet.range(-reach, reach))

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        for x, y in ((self.x, self.y), (self.y, self.x)):
            if store.fixed(x):
                return [LinearEq.of([store.lo[x], -1], [y, self.result], 0)]
        if all(_is_binary(store, x) for x in self.variables()):
            return [conjunction([self.x, self.y], self.result)]
        return super().simplify(store)

    def one_sided(self, at_most: bool, store: Store) -> Sequence[Constraint] | None:
        """A product of non-negative factors rises with each of them."""
        least, most = product_range(store, self.x, self.y)
        z = self.result
        inside = store.holes[z] is None and (most <= store.hi[z] if at_most else least >= store.lo[z])
        if not inside or store.lo[self.x] < 0 or store.lo[self.y] < 0:
            return None
        return [_MonotoneProduct(self, at_most)]

    def encode(self, mip: Builder) -> None:
        store = mip.store
        x, y = sorted((self.x, self.y), key=lambda v: (store.size(v) > 2, not mip.has_literals(v), store.size(v)))
        if store.fixed(x) or store.fixed(y):
            x, y = (x, y) if store.fixed(x) else (y, x)
            mip.equal([store.lo[x], -1], [y, self.result], 0)
        elif mip.takes("product"):
            mip.native("product", [self.result, x, y])
        elif store.size(x) <= _MAX_FACTOR_VALUES or (mip.has_literals(x) and store.size(x) <= MAX_LOOKUP):
            self._encode_by_value(mip, x, y)
        else:
            self._encode_by_bit(mip, *sorted((x, y), key=store.size))

    def _encode_by_value(self, mip: Builder, x: int, y: int) -> None:
        """y is shared out among the values of x, all to the one that x takes: the convex hull."""
        literals = mip.literals(x)
        if len(literals) == 2:
            (low, _), (high, is_high) = literals.items()
            mip.equal([1, -low, low - high], [self.result, y, switched(mip, is_high, y)], 0)
            return
        shares = [_share(mip, literal, y) for literal in literals.values()]
        mip.equal([-1] + [1] * len(shares), [y, *shares], 0)
        mip.equal([-1, *literals], [self.result, *shares], 0)

    def _encode_by_bit(self, mip: Builder, x: int, y: int) -> None:
        origin, bits = mip.bits(x)
        shares = [switched(mip, bit, y) for bit in bits]
        mip.equal([-1, origin, *(1 << k for k in range(len(shares)))], [self.result, y, *shares], 0)


class _MonotoneProduct(Product):
    """Encoded whole; it only passes the result's direction on to the factors."""

    def __init__(self, whole: Product, at_most: bool) -> None:
        super().__init__(whole.x, whole.y, whole.result)
        self.at_most = at_most

    def locks(self) -> Locks:
        result, factors = (self.result,), (self.x, self.y)
        return Locks(result, factors) if self.at_most else Locks(factors, result)


def _share(mip: Builder, literal: int, y: int) -> int:
    """A new variable that is 0 where the literal is false, and within the bounds of y where it is true."""
    lo, hi = mip.lo[y], mip.hi[y]
    share = (mip.integer if mip.store.integral[y] else mip.continuous)(min(0, lo), max(0, hi))
    for sign, bound in ((1, hi), (-1, -lo)):
        if bound >= 0:
            mip.at_most([sign], [share], 0, negate(literal))
        else:
            mip.at_most([sign, -bound], [share, literal], 0)
    return share


def switched(mip: Builder, literal: int, y: int) -> int:
    """A variable for `literal * y`, by McCormick's four rows. y may be a float."""
    if literal in (FALSE, TRUE):
        return y if literal == TRUE else FALSE
    key = ("switched", literal, y)
    if key not in mip.shared:
        share = mip.shared[key] = _share(mip, literal, y)
        for sign, bound in ((1, -mip.lo[y]), (-1, mip.hi[y])):
            if bound >= 0:
                mip.at_most([sign, -sign], [share, y], 0, literal, bound)
            else:
                mip.at_most([sign, -sign, bound], [share, y, literal], bound)
    found: int = mip.shared[key]
    return found
