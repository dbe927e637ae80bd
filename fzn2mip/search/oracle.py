"""Answers whether some of a model's constraints can hold together, for `check` and `explain --conflict`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from time import monotonic

from fzn2mip import engines
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.binding import Problem
from fzn2mip.engines.engine import Limits
from fzn2mip.errors import EngineError, UnsupportedError
from fzn2mip.mip.builder import NeedsBounds
from fzn2mip.model.model import Goal
from fzn2mip.model.store import Failure, Store
from fzn2mip.options import Options
from fzn2mip.presolve.linearization import linearize
from fzn2mip.presolve.reduced import Reduced, tighten
from fzn2mip.presolve.reduction import Presolved
from fzn2mip.search.diving.dive import Dive
from fzn2mip.search.engine_runs.attempt import Attempt, Setup
from fzn2mip.search.job import Job
from fzn2mip.search.link import Exhausted, Link, Message, Offered
from fzn2mip.search.plan import can_dive, main_engine

_DIVE_WORK = 10_000
_DIVE_WORK_A_VARIABLE = 10


class _Decided(Exception):
    def __init__(self, satisfiable: bool) -> None:
        self.satisfiable = satisfiable


class _Verdict(Link):
    def send(self, message: Message) -> None:
        if isinstance(message, Offered | Exhausted):
            raise _Decided(isinstance(message, Offered))

    def refresh(self) -> None:
        pass


def satisfiable(
    problem: Problem, store: Store, constraints: list[Constraint], seconds: float, options: Options
) -> bool | None:
    """Within the domains of `store`. None if `seconds` do not tell."""
    deadline = monotonic() + seconds
    part = Problem(
        replace(problem.model, goal=Goal(annotations=problem.model.goal.annotations)), constraints, problem.aliases
    )
    try:
        reduced = tighten(Reduced(store, constraints))
        job = Job(part, Presolved(reduced.store, reduced.constraints, []), options)
        link = _Verdict(job)
        if can_dive(job):
            Dive(job).run(link, _DIVE_WORK + _DIVE_WORK_A_VARIABLE * len(store.lo))
        if options.engine == "auto" and not job.has_floats:
            with suppress(NeedsBounds, UnsupportedError, EngineError):
                return _ask("cp-sat", job, link, deadline)  # exact, and the best at proofs on integers
        return _ask(main_engine(options), job, link, deadline)
    except _Decided as decided:
        return decided.satisfiable
    except Failure:
        return False
    except NeedsBounds:
        return None


def _ask(engine: str, job: Job, link: Link, deadline: float) -> bool | None:
    """A solution ends it through the link."""
    linearization = linearize(job.reduced, None, job.options, engines.FEATURES[engine])
    attempt = Attempt(job, link, linearization, Setup(engine), whole=True)
    ending = attempt.solve(Limits(max(0.01, deadline - monotonic())))
    return False if ending == "closed" and not attempt.doubt else None
