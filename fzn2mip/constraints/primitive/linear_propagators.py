"""Propagators for linear relations over integers. Each is enforced where its guard is true."""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from fzn2mip.constraints.base import Propagator, Watches, bounds_of
from fzn2mip.model.intset import INF, Number
from fzn2mip.model.store import MASK_SPAN, TRUE, Failure, Store, negate

_LONG = 100


_Term = tuple[Number, int, int]  # its width, coefficient and variable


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
    return (LongSumAtMost if len(xs) > _LONG else SumAtMost)(coefficients, xs, rhs, guard, store)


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
        if self.heavy:
            slack = self._slack(store)
        else:
            slack = self.rhs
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
        for width, a, x in self._widest(store, slack) if self.heavy else self.terms:
            if width <= slack:
                break
            if a > 0:
                if a * (hi[x] - lo[x]) > slack:
                    store.set_hi(x, lo[x] + slack // a)
            elif a * (lo[x] - hi[x]) > slack:
                store.set_lo(x, hi[x] - slack // -a)
        return False

    def _slack(self, store: Store) -> Number:
        ups = sum(map(mul, self.ups[0], map(store.lo.__getitem__, self.ups[1])))
        return self.rhs - ups - sum(map(mul, self.downs[0], map(store.hi.__getitem__, self.downs[1])))

    def _widest(self, store: Store, slack: Number) -> Sequence[_Term]:
        """At least the open terms that are wider than `slack`, widest first."""
        return self.terms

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


class _Checkpoint(NamedTuple):
    """It stands for as long as the trail holds that very entry just before `position`."""

    position: int
    entry: object
    slack: Number
    passed: int = 0  # of the widest terms, this many have been looked at,
    still_open: Sequence[_Term] = ()  # and these were not fixed


class LongSumAtMost(SumAtMost):
    """A run costs what has changed since the last one, and not the row's length. It serves one store."""

    incremental = True

    def __init__(self, coefficients: Sequence[int], xs: Sequence[int], rhs: int, guard: int, store: Store) -> None:
        super().__init__(coefficients, xs, rhs, guard, store)
        self._weights = dict(zip(xs, coefficients))
        self._checkpoints: list[_Checkpoint] = []

    def _slack(self, store: Store) -> Number:
        trail, checkpoints = store.trail, self._checkpoints
        while checkpoints and not (
            checkpoints[-1].position <= len(trail) and trail[checkpoints[-1].position - 1] is checkpoints[-1].entry
        ):
            checkpoints.pop()
        last = checkpoints[-1] if checkpoints else _Checkpoint(0, None, INF)
        if last.slack == INF or len(trail) - last.position > len(self.xs) // 2:
            slack = super()._slack(store)
        else:
            slack, weights = last.slack, self._weights
            earliest = {entry[0]: entry for entry in reversed(trail[last.position :]) if entry[0] in weights}
            for x, old_lo, old_hi, _ in earliest.values():
                a = weights[x]
                slack -= a * (store.lo[x] - old_lo if a > 0 else store.hi[x] - old_hi)
        if len(trail) > last.position:
            checkpoints.append(_Checkpoint(len(trail), trail[-1], slack, last.passed, last.still_open))
        return slack

    def _widest(self, store: Store, slack: Number) -> Sequence[_Term]:
        if not self._checkpoints:
            return self.terms
        last, terms, lo, hi = self._checkpoints[-1], self.terms, store.lo, store.hi
        passed = last.passed
        while passed < len(terms) and terms[passed][0] > slack:
            passed += 1
        wide = [term for term in (*last.still_open, *terms[last.passed : passed]) if lo[term[2]] != hi[term[2]]]
        if len(wide) <= _LONG:  # longer lists, one a node, would fill the memory
            self._checkpoints[-1] = last._replace(passed=passed, still_open=wide)
        return wide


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
