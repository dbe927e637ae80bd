"""Conditions on one variable. Reified, they are the variable's shared literals: no row, no big-M."""

from __future__ import annotations

from collections.abc import Sequence

from fzn2mip.constraints.arguments import INT, SET, VAR_BOOL, VAR_INT
from fzn2mip.constraints.base import Constraint, Function, Locks, Reified, Relation, Watches
from fzn2mip.constraints.registry import predicate, relation
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import INF, IntSet
from fzn2mip.model.model import Values
from fzn2mip.model.store import TRUE, Store, negate, variable_of


@relation("set_in", VAR_INT, SET)
class Member(Relation):
    """`x in allowed`."""

    def __init__(self, x: int, allowed: IntSet, guard: int = TRUE) -> None:
        self.x = x
        self.allowed = allowed
        self.guard = guard

    def operands(self) -> Sequence[int]:
        return (self.x,)

    def satisfied(self, values: Values) -> bool:
        return values[self.x] in self.allowed

    def under(self, guard: int) -> Member:
        return Member(self.x, self.allowed, guard)

    def negated(self) -> Member:
        return Member(self.x, ~self.allowed)

    def reified(self, literal: int) -> Constraint:
        for allowed, signed in ((self.allowed, literal), (~self.allowed, negate(literal))):
            if len(allowed.starts) == 1:
                if allowed.lo == allowed.hi:
                    return ValueLiteral(self.x, allowed.lo, signed)
                if allowed.lo == -INF and allowed.hi < INF:
                    return BoundLiteral(self.x, allowed.hi, signed)
        return SetLiteral(self, literal)

    def locks(self) -> Locks:
        interval = len(self.allowed.starts) == 1
        rising = () if interval and self.allowed.hi == INF else (self.x,)
        falling = () if interval and self.allowed.lo == -INF else (self.x,)
        return self.guarded_locks(rising, falling)

    def watches(self) -> Watches:
        return Watches(domain=self.variables())

    def propagate(self, store: Store) -> bool:
        if store.is_true(self.guard):
            store.restrict(self.x, self.allowed)
            return True
        if store.is_false(self.guard):
            return True
        if store.fixed(self.x):
            return store.lo[self.x] in self.allowed or self.refute(store)
        domain = store.domain(self.x)
        inside = domain & self.allowed
        return inside == domain if inside else self.refute(store)

    def encode(self, mip: Builder) -> None:
        mip.clause([negate(self.guard), mip.member(self.x, self.allowed)])


class SetLiteral(Reified):
    """`literal <-> x in allowed`."""

    keeps_whole = True
    relation: Member

    def encode(self, mip: Builder) -> None:
        mip.equate(self.literal, mip.member(self.relation.x, self.relation.allowed))


class _Literal(Function):
    def __init__(self, x: int, value: int, literal: int) -> None:
        self.x = x
        self.value = value
        self.literal = literal
        self.result = variable_of(literal)

    def variables(self) -> Sequence[int]:
        return self.x, self.result


@predicate("int_eq_reif", VAR_INT, INT, VAR_BOOL)
class ValueLiteral(_Literal):
    """`literal <-> x = value`."""

    def evaluate(self, values: Values) -> int:
        return int((values[self.x] == self.value) == (self.literal >= 0))

    def is_idle(self, store: Store) -> bool:
        lo, hi, x = store.lo, store.hi, self.x
        return lo[x] != hi[x] and lo[self.result] != hi[self.result] and store.contains(x, self.value)

    def watches(self) -> Watches:
        return Watches(domain=(self.x,), fixed=(self.result,))

    def propagate(self, store: Store) -> bool:
        x, value, literal = self.x, self.value, self.literal
        if store.lo[self.result] == store.hi[self.result]:
            if store.is_true(literal):
                store.fix(x, value)
            else:
                store.remove(x, value)
        elif not store.contains(x, value):
            store.make_true(~literal)
        elif store.lo[x] == store.hi[x]:
            store.make_true(literal)
        else:
            return False
        return True

    def encode(self, mip: Builder) -> None:
        mip.equate(self.literal, mip.eq(self.x, self.value))


@predicate("int_le_reif", VAR_INT, INT, VAR_BOOL)
class BoundLiteral(_Literal):
    """`literal <-> x <= value`."""

    keeps_whole = True

    def evaluate(self, values: Values) -> int:
        return int((values[self.x] <= self.value) == (self.literal >= 0))

    def one_sided(self, at_most: bool, store: Store) -> Sequence[Constraint]:
        return Reified(Member(self.x, IntSet((-INF,), (self.value,))), self.literal).one_sided(at_most, store)

    def is_idle(self, store: Store) -> bool:
        return bool(store.lo[self.x] <= self.value < store.hi[self.x]) and not store.fixed(self.result)

    def watches(self) -> Watches:
        return Watches(lo=(self.x,), hi=(self.x,), fixed=(self.result,))

    def propagate(self, store: Store) -> bool:
        x, value, literal = self.x, self.value, self.literal
        if store.lo[self.result] == store.hi[self.result]:
            if store.is_true(literal):
                store.set_hi(x, value)
            else:
                store.set_lo(x, value + 1)
        elif store.hi[x] <= value:
            store.make_true(literal)
        elif store.lo[x] > value:
            store.make_true(~literal)
        else:
            return False
        return True

    def encode(self, mip: Builder) -> None:
        mip.equate(self.literal, mip.le(self.x, self.value))


# The commonest reified comparisons with a constant, which skip the way through a linear relation.


@predicate("int_ne_reif", VAR_INT, INT, VAR_BOOL)
def _differs(x: int, value: int, b: int) -> Constraint:
    return ValueLiteral(x, value, negate(b))


@predicate("int_le_reif", INT, VAR_INT, VAR_BOOL)
def _reaches(value: int, x: int, b: int) -> Constraint:
    return BoundLiteral(x, value - 1, negate(b))
