"""`-a` with floats. An engine lists the integers; the list is whole if each of those leaves the floats few values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.floats.linear import FloatLinear
from fzn2mip.mip.builder import Builder
from fzn2mip.model.model import Values
from fzn2mip.presolve.reduction import Presolved
from fzn2mip.search.job import Job
from fzn2mip.search.link import Exhausted, Link, Message, Offered

# With more values than this for one assignment of the integers, the floats are taken to have endlessly many.
_MAX_VARIANTS = 20


def lists_all_floats(job: Job, found: list[Values], link: Link, settle: Callable[[Job, Link], None]) -> bool:
    """Offers the solutions that differ from the `found` ones in floats alone. `settle` looks for one solution."""
    store = job.reduced.store
    shown = [x for x in job.problem.output_variables if not store.fixed(x)]
    integers, floats = ([x for x in shown if store.integral[x] == whole] for whole in (True, False))
    if not floats or _following(job, integers).issuperset(floats):
        return True
    options = replace(job.options, all_solutions=False, num_solutions=None, write_params=None)
    for values in found:
        fixed, variants = store.copy(), [values]
        for x in integers:
            fixed.fix(x, values[x])
        while True:
            constraints = [*job.reduced.constraints, *(_Elsewhere(floats, variant) for variant in variants)]
            answer = _Answer(Job(job.problem, Presolved(fixed, constraints, job.reduced.vanished), options))
            with suppress(_Answered):
                settle(answer.job, answer)
            if answer.is_exhausted:
                break
            if answer.best is None or len(variants) == _MAX_VARIANTS:
                return False
            variants.append(answer.best)
        for variant in variants[1:]:
            link.offer(variant)
    return True


def _following(job: Job, given: list[int]) -> set[int]:
    """The variables to which functions and equations leave one value, once the `given` ones have theirs."""
    store = job.reduced.store
    known = {*given, *filter(store.fixed, range(len(store.lo)))}
    waiting = [constraint for constraint in job.reduced.constraints if constraint.may_define]
    users: dict[int, list[Constraint]] = {}
    for constraint in waiting:
        for x in constraint.variables():
            users.setdefault(x, []).append(constraint)
    for constraint in waiting:
        unknown = [x for x in constraint.variables() if x not in known]
        if len(unknown) == 1 and constraint.as_function(unknown[0]):
            known.add(unknown[0])
            waiting += users[unknown[0]]
    return known


class _Elsewhere(Constraint):
    """One of the floats differs from its value in a solution."""

    def __init__(self, xs: Sequence[int], values: Values) -> None:
        self.xs = xs
        self.differences = [FloatLinear("ne", (1.0,), (x,), values[x]) for x in xs]

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        return any(difference.holds(values) for difference in self.differences)

    def encode(self, mip: Builder) -> None:
        for difference, chosen in zip(self.differences, mip.choice(len(self.xs))):
            difference.under(chosen).encode(mip)


class _Answered(Exception):
    pass


class _Answer(Link):
    is_exhausted = False

    def send(self, message: Message) -> None:
        if isinstance(message, Offered | Exhausted):
            self.is_exhausted = isinstance(message, Exhausted)
            raise _Answered

    def refresh(self) -> None:
        pass
