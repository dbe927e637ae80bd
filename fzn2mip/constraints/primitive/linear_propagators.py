"""Propagators for linear relations over integers. Each is enforced where its guard is true."""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

from fzn2mip.constraints.base import Propagator, Watches, bounds_of
from fzn2mip.model.intset import INF
from fzn2mip.model.store import MASK_SPAN, TRUE, Failure, Store, negate


def _bound_watches(coefficients: Sequence[int], xs: Sequence[int], guard: int) -> Watches:
    lo = [x for a, x in zip(coefficients, xs) if a > 0]
    hi = [x for a, x in zip(coefficients, xs) if a < 0]
    if guard < 0:
        hi.append(~guard)
    elif guard != TRUE:
        lo.append(guard)
    return Watches((), lo, hi)


def at_most(coefficients: Sequence[int], xs: Sequence[int], rhs: int, guard: int, store: Store) -> Propagator:
    if len(xs) == 2 and coefficients[0] == -coefficients[1]:
        x, y = xs if coefficients[0] > 0 else reversed(xs)
        return Precedence(x, y, rhs // abs(coefficients[0]), guard)
    return SumAtMost(coefficients, xs, rhs, guard, store)


class Precedence(Propagator):
    """`x <= y + gap`."""

    def __init__(self, x: int, y: int, gap: int, guard: int) -> None:
        self.x, self.y, self.gap, self.guard = x, y, gap, guard

    def watches(self) -> Watches:
        return _bound_watches((1, -1), (self.x, self.y), self.guard)

    def propagate(self, store: Store) -> bool:
        x, y, gap, guard, lo, hi = self.x, self.y, self.gap, self.guard, store.lo, store.hi
        if lo[guard] if guard >= 0 else not hi[~guard]:
            if hi[x] > hi[y] + gap:
                store.set_hi(x, hi[y] + gap)
            if lo[y] < lo[x] - gap:
                store.set_lo(y, lo[x] - gap)
        elif lo[x] > hi[y] + gap:
            store.make_true(negate(guard))
            return True
        elif not hi[guard] if guard >= 0 else lo[~guard]:
            return True
        return bool(hi[x] <= lo[y] + gap)


class SumAtMost(Propagator):
    """`sum(coefficients * xs) <= rhs`. Terms are kept widest first, so that pruning stops at the first that fits."""

    def __init__(self, coefficients: Sequence[int], xs: Sequence[int], rhs: int, guard: int, store: Store) -> None:
        self.coefficients, self.xs, self.rhs, self.guard = coefficients, xs, rhs, guard
        self.heavy = len(xs) > 8
        lo, hi = store.lo, store.hi
        self.terms = sorted([(abs(a) * (hi[x] - lo[x]), a, x) for a, x in zip(coefficients, xs)], reverse=True)
        if self.heavy:
            self.ups = [a for a in coefficients if a > 0], [x for a, x in zip(coefficients, xs) if a > 0]
            self.downs = [a for a in coefficients if a < 0], [x for a, x in zip(coefficients, xs) if a < 0]

    def watches(self) -> Watches:
        return _bound_watches(self.coefficients, self.xs, self.guard)

    def propagate(self, store: Store) -> bool:
        guard, lo, hi = self.guard, store.lo, store.hi
        if not hi[guard] if guard >= 0 else lo[~guard]:
            return True
        slack = self.rhs
        if self.heavy:
            slack -= sum(map(mul, self.ups[0], map(lo.__getitem__, self.ups[1])))
            slack -= sum(map(mul, self.downs[0], map(hi.__getitem__, self.downs[1])))
        else:
            for _, a, x in self.terms:
                slack -= a * lo[x] if a > 0 else a * hi[x]
        if slack < 0:
            store.make_true(negate(guard))
            return True
        if not (lo[guard] if guard >= 0 else not hi[~guard]):
            return False
        if slack == INF:
            self._bound_the_unbounded(store)
            return False
        for width, a, x in self.terms:
            if width <= slack:
                break
            if a > 0:
                if a * (hi[x] - lo[x]) > slack:
                    store.set_hi(x, lo[x] + slack // a)
            elif a * (lo[x] - hi[x]) > slack:
                store.set_lo(x, hi[x] - slack // -a)
        return False

    def _bound_the_unbounded(self, store: Store) -> None:
        least = [(a * (store.lo[x] if a > 0 else store.hi[x]), a, x) for _, a, x in self.terms]
        unbounded = [(a, x) for value, a, x in least if value == -INF]
        if len(unbounded) == 1:
            ((a, x),) = unbounded
            room = self.rhs - sum(value for value, _, _ in least if value != -INF)
            if a > 0:
                store.set_hi(x, room // a)
            else:
                store.set_lo(x, -(room // -a))


class UnitSum(Propagator):
    """A short equation on bounded variables with coefficients 1 and -1, with both directions in one run."""

    def __init__(self, coefficients: Sequence[int], xs: Sequence[int], rhs: int) -> None:
        self.added = [x for a, x in zip(coefficients, xs) if a > 0]
        self.subtracted = [x for a, x in zip(coefficients, xs) if a < 0]
        self.rhs = rhs

    def watches(self) -> Watches:
        return bounds_of(self.added + self.subtracted)

    def propagate(self, store: Store) -> bool:
        lo, hi = store.lo, store.hi
        rise, fall = self.rhs, -self.rhs  # of the sum, from its least value and from its greatest
        for x in self.added:
            rise -= lo[x]
            fall += hi[x]
        for x in self.subtracted:
            rise += hi[x]
            fall -= lo[x]
        if rise < 0 or fall < 0:
            raise Failure
        for xs, up, down in ((self.added, rise, fall), (self.subtracted, fall, rise)):
            for x in xs:
                least, most = lo[x], hi[x]
                if most - least > up:
                    store.set_hi(x, least + up)
                if most - least > down:
                    store.set_lo(x, most - down)
        return not rise and not fall


class Offset(Propagator):
    """`x = y + shift`, on whole domains."""

    idempotent = True

    def __init__(self, x: int, y: int, shift: int, guard: int) -> None:
        self.x, self.y, self.shift, self.guard = x, y, shift, guard

    def watches(self) -> Watches:
        return Watches((self.x, self.y), fixed=(self.guard if self.guard >= 0 else ~self.guard,))

    def propagate(self, store: Store) -> bool:
        x, y, shift, guard, lo, hi = self.x, self.y, self.shift, self.guard, store.lo, store.hi
        if not hi[guard] if guard >= 0 else lo[~guard]:
            return True
        holes = store.holes[x] is not None or store.holes[y] is not None
        if lo[guard] if guard >= 0 else not hi[~guard]:
            store.set_lo(x, lo[y] + shift)
            store.set_hi(x, hi[y] + shift)
            store.set_lo(y, lo[x] - shift)
            store.set_hi(y, hi[x] - shift)
            if holes and hi[x] - lo[x] <= MASK_SPAN:
                origin = lo[x]
                store.keep_bits(x, store.bits(y, origin - shift), origin)
                store.keep_bits(y, store.bits(x, origin), origin - shift)
            elif holes:
                store.restrict(x, store.domain(y).shifted(shift))
                store.restrict(y, store.domain(x).shifted(-shift))
        elif lo[x] > hi[y] + shift or hi[x] < lo[y] + shift or (holes and self._disjoint(store)):
            store.make_true(negate(guard))
            return True
        return bool(lo[x] == hi[x] == lo[y] + shift == hi[y] + shift)

    def _disjoint(self, store: Store) -> bool:
        x, y, shift, lo, hi = self.x, self.y, self.shift, store.lo, store.hi
        if lo[x] == hi[x]:
            return not store.contains(y, lo[x] - shift)
        if lo[y] == hi[y]:
            return not store.contains(x, lo[y] + shift)
        narrow = hi[x] - lo[x] <= MASK_SPAN >= hi[y] - lo[y]
        return narrow and not store.bits(x, lo[x]) & store.bits(y, lo[x] - shift)
