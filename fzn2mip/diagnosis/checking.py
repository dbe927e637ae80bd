"""Checks a solution that gives only the output variables."""

from __future__ import annotations

from bisect import bisect_left

from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.binding import Problem
from fzn2mip.errors import EngineError, place
from fzn2mip.model.intset import Number
from fzn2mip.model.store import Failure, Store, float_margin
from fzn2mip.search.oracle import satisfiable

_SECONDS = 60.0


def first_fault(problem: Problem, given: dict[int, Number]) -> str | None:
    """The first constraint that the values break, whatever the other variables take; None if there is none."""
    model = problem.model
    try:
        store = problem.declared_domains()
    except Failure:
        return f"{model.path}: a variable has an empty domain"
    for x, value in given.items():
        if not _assign(store, x, value):
            variable = model.variables[x]
            return f"{place(model.path, variable.line)}: {variable.name} = {value} is outside its domain"
    constraints = problem.constraints
    _derive(store, constraints)
    settled = [all(map(store.fixed, constraint.variables())) for constraint in constraints]
    for constraint, is_settled in zip(constraints, settled):
        if is_settled and not constraint.holds(store.lo):
            return problem.blame(constraint)

    unsettled = [constraint for constraint, is_settled in zip(constraints, settled) if not is_settled]
    verdict = satisfiable(problem, store, unsettled, _SECONDS) if unsettled else True
    if verdict is None:
        raise EngineError(f"{model.path}: could not tell whether the variables that are not shown have fitting values")
    if verdict:
        return None
    counts = range(1, len(unsettled))
    first = bisect_left(counts, True, key=lambda n: satisfiable(problem, store, unsettled[:n], _SECONDS) is False)
    return problem.blame(unsettled[first])


def _assign(store: Store, x: int, value: Number) -> bool:
    if store.integral[x]:
        inside = store.contains(x, value)
    else:
        inside = store.lo[x] - float_margin(value) <= value <= store.hi[x] + float_margin(value)
    if inside:
        store.lo[x] = store.hi[x] = value
    return inside


def _derive(store: Store, constraints: list[Constraint]) -> None:
    """Give each variable that a function defines its value, so that blame falls on what uses it."""
    defining = [constraint for constraint in constraints if constraint.may_define]
    users: dict[int, list[Constraint]] = {}
    for constraint in defining:
        for x in constraint.variables():
            users.setdefault(x, []).append(constraint)
    for constraint in defining:
        unknown = [x for x in constraint.variables() if not store.fixed(x)]
        if len(unknown) == 1 and (function := constraint.as_function(y := unknown[0])):
            before, store.lo[y] = store.lo[y], 0  # a sum reads its own result
            value = function.evaluate(store.lo)
            store.lo[y] = before
            if value is not None and _assign(store, y, value):
                defining += users[y]
