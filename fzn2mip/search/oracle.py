"""Answers whether some of a model's constraints can hold together, for `check` and `explain --conflict`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import monotonic

from fzn2mip import engines
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.binding import Problem
from fzn2mip.constraints.row_block import is_plain_row
from fzn2mip.engines.engine import Limits
from fzn2mip.errors import EngineError, UnsupportedError
from fzn2mip.mip.builder import NeedsBounds
from fzn2mip.model.model import Goal
from fzn2mip.model.store import Failure, Store
from fzn2mip.options import Options
from fzn2mip.presolve.linearization import linearize
from fzn2mip.presolve.lp_bounds import bound_by_lp
from fzn2mip.presolve.reduced import Reduced, tighten
from fzn2mip.presolve.reduction import Presolved
from fzn2mip.search.diving.dive import Dive, can_dive
from fzn2mip.search.engine_runs.attempt import Attempt, Setup
from fzn2mip.search.job import Job
from fzn2mip.search.link import Exhausted, Link, Message, Offered
from fzn2mip.search.planning.lineup import fallback_engine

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
        reduced = bound_by_lp(tighten(Reduced(store, constraints)))
        job = Job(part, Presolved(reduced.store, reduced.constraints, []), options)
        link = _Verdict(job)
        if can_dive(job):
            Dive(job).run(link, _DIVE_WORK + _DIVE_WORK_A_VARIABLE * len(store.lo))
        if _refutes(job, link, deadline):
            return False
        # What cannot be written without bounds may have no part in the clash.
        fewer = [c for c in reduced.constraints if is_plain_row(c) or all(map(reduced.store.bounded, c.variables()))]
        if len(fewer) < len(reduced.constraints) and (left := deadline - monotonic()) > 0:
            return False if satisfiable(problem, reduced.store, fewer, left, options) is False else None
        return None
    except _Decided as decided:
        return decided.satisfiable
    except Failure:
        return False


def _engines_for(job: Job) -> list[str]:
    """CP-SAT is exact, and the best at proofs on integers. Each later one steps in where those before it fail."""
    if job.options.engine != "auto":
        return [job.options.engine]
    return [fallback_engine(job.options), "highs"] if job.has_floats else ["cp-sat", fallback_engine(job.options)]


def _refutes(job: Job, link: Link, deadline: float) -> bool:
    """Whether an engine proves that there is no solution. A solution ends it through the link."""
    for engine in _engines_for(job):
        try:
            linearization = linearize(job.reduced, None, job.options, engines.FEATURES[engine])
            with _silenced():
                attempt = Attempt(job, link, linearization, Setup(engine), whole=True)
                if attempt.solve(Limits(max(0.01, deadline - monotonic()))) == "closed" and not attempt.doubt:
                    return True
        except NeedsBounds:
            pass
        except (UnsupportedError, EngineError):
            if job.options.engine != "auto":
                raise
        if monotonic() >= deadline:
            break
    return False


@contextmanager
def _silenced() -> Iterator[None]:
    """Engines write their troubles to standard error, whatever they are told."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
