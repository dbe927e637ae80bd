"""One program on one engine: every point is checked, and a bound is passed on only if it can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf
from time import monotonic
from typing import NamedTuple

from fzn2mip import engines
from fzn2mip.engines.engine import Ending, Limits, Listener, Profile, Settings, Start
from fzn2mip.mip.separator import Floats
from fzn2mip.model.model import Values
from fzn2mip.presolve.linearization import Linearization
from fzn2mip.runtime.events import Statistics
from fzn2mip.search.engine_runs.trust import TIGHTEST_TOLERANCE, assess, doubt_about
from fzn2mip.search.job import Job
from fzn2mip.search.link import Bounded, Counted, Link


class Setup(NamedTuple):
    engine: str
    profile: Profile = "default"
    threads: int = 1
    seed: int = 0  # added to the user's
    guided: bool = False  # whether search annotations set branching priorities

    def __str__(self) -> str:
        return self.engine if self.profile == "default" else f"{self.engine} ({self.profile})"


class Attempt(Listener):
    def __init__(
        self, job: Job, link: Link, linearization: Linearization, setup: Setup, careful: bool, whole: bool
    ) -> None:
        """`whole`: the program is the whole problem, so that its bounds are the problem's."""
        self.job, self.link, self.linearization, self.setup, self.whole = job, link, linearization, setup, whole
        self.fault: str | None = None  # what a point of the engine's broke
        self.found: list[Values] = []
        self.last_point: Floats | None = None
        self.own_cost = inf
        self.is_outdated: Callable[[], bool] = lambda: False  # asked now and then; if so, the engine stops
        self.outdated = False
        tolerance, self.doubt = assess(linearization.translation, setup.engine)
        options = job.options
        self.settings = Settings(
            setup.profile,
            job.seed + setup.seed,
            setup.threads,
            TIGHTEST_TOLERANCE if careful else tolerance,
            options.integrality_tolerance if not careful else None,
            careful or linearization.translation.was_split,
        )
        if setup.profile != "probe":
            self.settings = replace(
                self.settings,
                relative_gap=options.relative_gap or 0.0,
                absolute_gap=options.absolute_gap or 0.0,
                parameter_file=options.read_params,
                parameters=options.engine_params,
                every_point=job.needs_every_point,
            )
        began = monotonic()
        self.engine = engines.load(setup.engine, linearization.program, self.settings)
        self.load_seconds = monotonic() - began

    def solve(self, limits: Limits = Limits(), start: Start | None = None) -> Ending:  # noqa: B008
        self.found, self.stop = [], False
        outcome = self.engine.solve(self, limits, start)
        self._report(outcome.bound if outcome.ending in ("gap", "stopped") else -inf, outcome.nodes)
        return "stopped" if self.fault else outcome.ending

    def on_point(self, point: Floats) -> None:
        program = self.linearization.program
        if program.cost @ point + program.offset > program.cutoff + (0.5 if program.integral_objective else 1e-6):
            return
        values = self.linearization.values(point)
        if not self.linearization.translation.mip.features.exact:
            self.doubt = self.doubt or doubt_about(point, program.cost)
        fault = self.link.offer(values)
        if fault is None and self.job.objective and program.integral_objective:
            claimed = float(program.cost @ point + program.offset)
            if self.job.objective.cost(values) > claimed + 0.5:
                fault = "the engine took a solution for cheaper than it is"
        if fault:
            self.fault, self.stop = fault, True
        else:
            self.found.append(values)
            self.last_point = point
            self.own_cost = self.job.objective.cost(values) if self.job.objective else 0

    def on_progress(self, bound: float, nodes: int) -> None:
        self.link.refresh()
        if nodes and self.link.best_cost < self.own_cost and self.linearization.program.cost.any():
            self.cutoff = float(self.job.beating(self.link.best_cost))
        if self.is_outdated():
            self.stop = self.outdated = True
        self._report(bound, nodes)

    def _report(self, bound: float, nodes: int) -> None:
        if self.setup.profile == "probe":
            return
        counts: dict[str, int | float] = {"nodes": nodes}
        if deferred := self.linearization.translation.deferred:
            counts |= {"lazyCuts": deferred.cut_count, "separationTime": deferred.seconds}
        self.link.send(Counted(counts))
        if self.whole and self.job.objective:
            void = self.fault or self.doubt or not self.linearization.program.cost.any()
            self.link.send(Bounded(-inf if void else min(bound, self.cutoff, self.linearization.program.cutoff)))


def size_statistics(linearization: Linearization, engine: str) -> Statistics:
    program = linearization.program
    sizes = {"mipColumns": program.column_count, "mipRows": program.row_count, "mipNonzeros": program.nonzero_count}
    return Statistics({"engine": engine, **sizes})
