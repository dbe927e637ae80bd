"""Integer products, quotients, remainders and powers."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt

from fzn2mip.constraints.arguments import VAR_INT
from fzn2mip.constraints.base import ADAPTIVE, Constraint, Function, Locks, Watches, bounds_of
from fzn2mip.constraints.element import ConstantElement
from fzn2mip.constraints.extremum import Absolute
from fzn2mip.constraints.linear import LinearEq
from fzn2mip.constraints.logic import conjunction
from fzn2mip.constraints.registry import predicate
from fzn2mip.constraints.unary import Member
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import INF, IntSet, Number
from fzn2mip.model.model import Values
from fzn2mip.model.store import FALSE, TRUE, Failure, Store, negate

# A function of one variable with at most this span becomes a look-up.
_MAX_LOOKUP = 256
# A factor with at most this many values is taken value by value; a wider one bit by bit.
_MAX_FACTOR_VALUES = 12
# Only 0, 1 and -1 have higher powers that fit in 64 bits.
_MAX_EXPONENT = 64


def product_range(store: Store, x: int, y: int) -> tuple[Number, Number]:
    corners = [a * b if a and b else 0 for a in (store.lo[x], store.hi[x]) for b in (store.lo[y], store.hi[y])]
    return (max(0, min(corners)) if x == y else min(corners)), max(corners)


def _magnitude(store: Store, x: int) -> Number:
    return max(-store.lo[x], store.hi[x])


def _is_binary(store: Store, x: int) -> bool:
    return bool(store.lo[x] >= 0 and store.hi[x] <= 1)


class _Operation(Function):
    """`result = x op y`."""

    stage = ADAPTIVE

    def __init__(self, x: int, y: int, result: int) -> None:
        self.x = x
        self.y = y
        self.result = result

    def apply(self, a: int, b: int) -> int | None:
        raise NotImplementedError

    def tighten(self, store: Store) -> None:
        """Bounds reasoning, while an operand is still open."""

    def variables(self) -> Sequence[int]:
        return self.x, self.y, self.result

    def evaluate(self, values: Values) -> int | None:
        return self.apply(values[self.x], values[self.y])

    def watches(self) -> Watches:
        return bounds_of(self.variables())

    def propagate(self, store: Store) -> bool:
        if not (store.fixed(self.x) and store.fixed(self.y)):
            self.tighten(store)
            return False
        value = self.evaluate(store.lo)
        if value is None:
            raise Failure
        store.fix(self.result, value)
        return True

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        """With one narrow operand left, it is a look-up."""
        free = {x for x in (self.x, self.y) if not store.fixed(x)}
        if len(free) != 1 or store.hi[index := free.pop()] - store.lo[index] >= _MAX_LOOKUP:
            return None
        span = range(store.lo[index], store.hi[index] + 1)
        results = [self.apply(*(v if x == index else store.lo[x] for x in (self.x, self.y))) for v in span]
        fits = [value is not None and store.contains(self.result, value) for value in results]
        entries = [value if fit and value else 0 for value, fit in zip(results, fits)]
        defined = IntSet.of(v for v, fit in zip(span, fits) if fit)
        return [Member(index, defined), ConstantElement(index, entries, self.result, span.start)]


@predicate("int_times", VAR_INT, VAR_INT, VAR_INT)
class Product(_Operation):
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
                reach = _magnitude(store, z) // max(1, lo[y], -hi[y])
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
        elif store.size(x) <= _MAX_FACTOR_VALUES or (mip.has_literals(x) and store.size(x) <= _MAX_LOOKUP):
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


def _divide(mip: Builder, x: int, y: int) -> tuple[int, int]:
    """Variables for the quotient and the remainder, rounding toward zero."""
    key = ("divide", x, y)
    if key not in mip.shared:
        store, lo, hi = mip.store, mip.lo, mip.hi
        largest, reach = _magnitude(store, y), _magnitude(store, x)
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
class Quotient(_Operation):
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
            store.restrict(z, IntSet.range(-_magnitude(store, x), _magnitude(store, x)))
            reach = (_magnitude(store, z) + 1) * _magnitude(store, y) - 1
            store.restrict(x, IntSet.range(-reach, reach))

    def encode(self, mip: Builder) -> None:
        mip.equate(_divide(mip, self.x, self.y)[0], self.result)


@predicate("int_mod", VAR_INT, VAR_INT, VAR_INT)
class Remainder(_Operation):
    def apply(self, a: int, b: int) -> int | None:
        return a - b * _truncated(a, b) if b else None

    def tighten(self, store: Store) -> None:
        x, y, z, lo, hi = self.x, self.y, self.result, store.lo, store.hi
        store.remove(y, 0)
        largest = _magnitude(store, y) - 1
        store.set_lo(z, max(min(0, lo[x]), -largest))
        store.set_hi(z, min(max(0, hi[x]), largest))
        if lo[z] > 0:
            store.set_lo(x, lo[z])
        elif hi[z] < 0:
            store.set_hi(x, hi[z])
        if lo[x] >= 0 and store.fixed(y) and store.fixed(z):
            store.set_lo(x, lo[x] + (lo[z] - lo[x]) % abs(lo[y]))

    def encode(self, mip: Builder) -> None:
        mip.equate(_divide(mip, self.x, self.y)[1], self.result)


@predicate("int_pow_fixed", VAR_INT, VAR_INT, VAR_INT)
@predicate("int_pow", VAR_INT, VAR_INT, VAR_INT)
class Power(_Operation):
    """A negative exponent gives `1 div x^-y`."""

    def apply(self, a: int, b: int) -> int | None:
        if abs(a) <= 1:
            return None if a == 0 and b < 0 else int(a ** (b and 2 - b % 2))
        return 0 if b < 0 else int(a**b) if b <= _MAX_EXPONENT else None

    def tighten(self, store: Store) -> None:
        x, y, z = self.x, self.y, self.result
        if store.lo[x] >= 0:
            store.set_lo(z, 0)
        if store.bounded(x) and store.hi[y] <= _MAX_EXPONENT:
            reach = max(1, _magnitude(store, x) ** max(0, store.hi[y]))
            store.restrict(z, IntSet.range(-reach, reach))
        if store.lo[y] >= 1 and store.bounded(z):
            reach = _root(_magnitude(store, z), store.lo[y])
            store.restrict(x, IntSet.range(-reach, reach))

    def encode(self, mip: Builder) -> None:
        """One case an exponent. The base goes to the case that is picked, where it is multiplied out."""
        x, y, store = self.x, self.y, mip.store
        domain, reach = store.domain(y), _magnitude(store, self.result)
        terms, weights = [self.result, mip.eq(y, 0)], [-1, 1]
        for exponent in domain & IntSet.range(1, _MAX_EXPONENT):
            limit = _root(reach, exponent) if reach < INF else INF
            base = mip.integer(max(min(0, mip.lo[x]), -limit), min(max(0, mip.hi[x]), limit))
            mip.equal([1, -1], [base, switched(mip, mip.eq(y, exponent), x)], 0)
            power = base
            for _ in range(exponent - 1):
                least, most = product_range(store, base, power)
                higher = mip.integer(least, most)
                Product(base, power, higher).encode(mip)
                power = higher
            terms.append(power)
            weights.append(1)
        negative, huge = mip.le(y, -1), mip.ge(y, _MAX_EXPONENT + 1)
        if (negative, huge) != (FALSE, FALSE):
            mip.clause([negate(negative), negate(mip.eq(x, 0))])
            mip.clause([negate(huge), mip.member(x, IntSet.range(-1, 1))])
            odd = mip.binary()
            mip.equal(
                [1, -2, -1], [y, mip.integer(*(v // 2 if abs(v) < INF else v for v in (mip.lo[y], mip.hi[y]))), odd], 0
            )
            for outside in (negative, huge):
                minus_one = switched(mip, outside, _as_variable(mip, mip.eq(x, -1)))
                terms += [
                    switched(mip, outside, _as_variable(mip, mip.eq(x, 1))),
                    minus_one,
                    switched(mip, odd, minus_one),
                ]
                weights += [1, 1, -2]
        mip.equal(weights, terms, 0)


def _as_variable(mip: Builder, literal: int) -> int:
    variable = mip.binary()
    mip.equate(variable, literal)
    return variable


def _root(value: int, degree: int) -> int:
    """The greatest whole number whose power is at most `value`."""
    if degree > value.bit_length():
        return min(1, value)
    root = round(value ** (1 / degree)) + 1 if degree > 1 else value
    while root**degree > value:
        root -= 1
    return int(root)
