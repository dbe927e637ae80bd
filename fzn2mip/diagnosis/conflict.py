"""A small set of constraints that clash, by QuickXplain (Junker, 2004)."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import PurePath

from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.binding import Problem
from fzn2mip.errors import place
from fzn2mip.model.model import Call, Expression
from fzn2mip.model.store import Failure
from fzn2mip.search.oracle import satisfiable

_SECONDS_FOR_ALL = 60.0
_SECONDS_FOR_A_PART = 2.0
_MAX_ITEMS_SHOWN = 6


def describe_conflict(problem: Problem) -> list[str]:
    try:
        store = problem.declared_domains()
    except Failure:
        return ["The model is unsatisfiable: a variable has an empty domain."]
    verdict = satisfiable(problem, store, problem.constraints, _SECONDS_FOR_ALL)
    if verdict is None:
        return [f"No conflict was found in {_SECONDS_FOR_ALL:.0f} s."]
    if verdict:
        return ["The model has a solution, so there is no conflict."]

    def clash(constraints: list[Constraint]) -> bool:
        return satisfiable(problem, store, constraints, _SECONDS_FOR_A_PART) is False

    calls = {id(c.origin): c.origin for c in _shrink([], False, problem.constraints, clash) if c.origin}
    lines = [f"  {_source(call, problem)}: {call.name}({', '.join(map(_shown, call.args))})" for call in calls.values()]
    return ["These constraints clash, given the variables' domains:", *lines]


def _shrink(
    kept: list[Constraint], grew: bool, candidates: list[Constraint], clash: Callable[[list[Constraint]], bool]
) -> list[Constraint]:
    """Few of the candidates that clash with `kept`, given that all of them do."""
    if grew and clash(kept):
        return []
    if len(candidates) <= 1:
        return candidates
    first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
    from_second = _shrink(kept + first, True, second, clash)
    return _shrink(kept + from_second, bool(from_second), first, clash) + from_second


def _source(call: Call, problem: Problem) -> str:
    """The outermost place in the MiniZinc source if the compiler kept paths, else the FlatZinc line."""
    for name, args in call.annotations:
        if name == "mzn_path" and (found := re.search(r"([^|;]+\.mzn)\|([1-9]\d*)\|", args[0])):
            return place(PurePath(found[1]).name, int(found[2]))
    return place(problem.model.path, call.line)


def _shown(value: Expression) -> str:
    if isinstance(value, list):
        more = ", ..." if len(value) > _MAX_ITEMS_SHOWN else ""
        return f"[{', '.join(map(_shown, value[:_MAX_ITEMS_SHOWN]))}{more}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
