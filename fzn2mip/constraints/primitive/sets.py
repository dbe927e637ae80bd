"""The set builtins. A set variable is one Boolean an element, so each is a few constraints on those."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from fzn2mip.constraints.arguments import VAR_BOOL, VAR_INT, VAR_SET, VAR_SETS, Scope, SetVariable, Type
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.primitive.element import VariableElement
from fzn2mip.constraints.primitive.linear import LinearEq
from fzn2mip.constraints.primitive.logic import Clause, Parity, conjunction, disjunction
from fzn2mip.constraints.primitive.unary import Member, ValueLiteral
from fzn2mip.constraints.registry import decomposition, predicate
from fzn2mip.model.intset import IntSet
from fzn2mip.model.store import FALSE, TRUE, negate


def _aligned(*sets: SetVariable) -> list[tuple[int, ...]]:
    """For each element that any of them may have, rising, each set's Boolean."""
    return [tuple(members.get(element, FALSE) for members in sets) for element in sorted(set().union(*sets))]


class _Formula:
    """Builds Boolean formulas, each with a new variable for its value."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.constraints: list[Constraint] = []

    def define(self, make: Callable[[int], Constraint]) -> int:
        result = self.scope.boolean()
        self.constraints.append(make(result))
        return result

    def any(self, literals: Sequence[int]) -> int:
        literals = [literal for literal in literals if literal != FALSE]
        if TRUE in literals or len(literals) <= 1:
            return TRUE if TRUE in literals else literals[0] if literals else FALSE
        return self.define(partial(disjunction, literals))

    def all(self, literals: Sequence[int]) -> int:
        return negate(self.any([negate(literal) for literal in literals]))

    def differ(self, a: int, b: int) -> int:
        if TRUE in (a, b) or FALSE in (a, b):
            return self.any([self.all([a, negate(b)]), self.all([negate(a), b])])
        return self.define(Parity([a, b], True).reified)


def _subset(formula: _Formula, small: SetVariable, large: SetVariable) -> int:
    return formula.all([formula.any([negate(a), b]) for a, b in _aligned(small, large)])


def _unequal(formula: _Formula, one: SetVariable, other: SetVariable) -> int:
    return formula.any([formula.differ(a, b) for a, b in _aligned(one, other)])


def _precedes(formula: _Formula, one: SetVariable, other: SetVariable, tie: int) -> int:
    """Sets compare as their sorted lists. From the top down, `result` is the verdict on the elements seen so far."""
    result, one_goes_on, other_goes_on = tie, FALSE, FALSE
    for a, b in reversed(_aligned(one, other)):
        cases = (
            [a, negate(b), other_goes_on],
            [negate(a), b, negate(one_goes_on)],
            [negate(formula.differ(a, b)), result],
        )
        result = formula.any([formula.all(case) for case in cases])
        one_goes_on, other_goes_on = formula.any([a, one_goes_on]), formula.any([b, other_goes_on])
    return result


def _contains(formula: _Formula, x: int, members: SetVariable) -> int:
    if formula.scope.model.variables[x].domain.size == 1:
        return members.get(formula.scope.model.variables[x].domain.lo, FALSE)
    return formula.any([formula.all([formula.define(partial(ValueLiteral, x, e)), b]) for e, b in members.items()])


def _register(name: str, condition: Callable[..., int], *types: Type) -> None:
    def make(both_ways: bool, scope: Scope, *args: object) -> list[Constraint]:
        formula = _Formula(scope)
        holds, literal = condition(formula, *args[:-1]), args[-1]
        assert isinstance(literal, int)
        converse = [Clause([literal, negate(holds)])] if both_ways else []
        return [*formula.constraints, Clause([negate(literal), holds]), *converse]

    if name != "set_in":
        decomposition(name, *types)(lambda scope, *args: make(False, scope, *args, TRUE))
    decomposition(f"{name}_reif", *types, VAR_BOOL)(partial(make, True))
    decomposition(f"{name}_imp", *types, VAR_BOOL)(partial(make, False))


_register("set_subset", _subset, VAR_SET, VAR_SET)
_register("set_superset", lambda formula, a, b: _subset(formula, b, a), VAR_SET, VAR_SET)
_register("set_ne", _unequal, VAR_SET, VAR_SET)
_register("set_eq", lambda formula, a, b: negate(_unequal(formula, a, b)), VAR_SET, VAR_SET)
_register("set_le", partial(_precedes, tie=TRUE), VAR_SET, VAR_SET)
_register("set_lt", partial(_precedes, tie=FALSE), VAR_SET, VAR_SET)
_register("set_in", _contains, VAR_INT, VAR_SET)


@decomposition("set_in", VAR_INT, VAR_SET)
def _member(scope: Scope, x: int, members: SetVariable) -> list[Constraint]:
    found: list[Constraint] = [Member(x, IntSet.of(members))]
    for element, b in members.items():
        if element in scope.model.variables[x].domain:
            found += [ValueLiteral(x, element, is_element := scope.boolean()), Clause([~is_element, b])]
    return found


@predicate("set_card", VAR_SET, VAR_INT)
def _cardinality(members: SetVariable, size: int) -> LinearEq:
    return LinearEq.of([1] * len(members) + [-1], [*members.values(), size], 0)


def _elementwise(make: Callable[[int, int, int], Constraint], *sets: SetVariable) -> list[Constraint]:
    return [make(a, b, result) for a, b, result in _aligned(*sets)]


_OPERATIONS: dict[str, Callable[[int, int, int], Constraint]] = {
    "set_union": lambda a, b, result: disjunction([a, b], result),
    "set_intersect": lambda a, b, result: conjunction([a, b], result),
    "set_diff": lambda a, b, result: conjunction([a, negate(b)], result),
    "set_symdiff": lambda a, b, result: Parity([a, b, result], False),
}
for _name, _make in _OPERATIONS.items():
    predicate(_name, VAR_SET, VAR_SET, VAR_SET)(partial(_elementwise, _make))


@predicate("array_set_element", VAR_INT, VAR_SETS, VAR_SET)
@predicate("array_var_set_element", VAR_INT, VAR_SETS, VAR_SET)
def _element(index: int, array: list[SetVariable], result: SetVariable) -> list[Constraint]:
    lookups = [VariableElement(index, members, b) for b, *members in _aligned(result, *array)]
    return [Member(index, IntSet.range(1, len(array))), *lookups]
