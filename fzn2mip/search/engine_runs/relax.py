"""Branch-and-cut on the whole problem, and what to do when the engine cannot take it, or is caught out."""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import partial
from math import inf
from time import monotonic

import numpy as np

from fzn2mip import engines
from fzn2mip.engines.engine import Ending, Listener
from fzn2mip.mip.builder import NeedsBounds, cannot_take
from fzn2mip.mip.program import Features
from fzn2mip.model.intset import IntSet, Number
from fzn2mip.model.model import Objective
from fzn2mip.model.store import Failure
from fzn2mip.presolve.linearization import Linearization, linearize
from fzn2mip.presolve.reduced import Reduced, tighten
from fzn2mip.runtime.events import Warned
from fzn2mip.search.engine_runs.attempt import Attempt, Setup, size_statistics
from fzn2mip.search.engine_runs.exclusion import Distinct
from fzn2mip.search.engine_runs.hints import Branching, priorities_from, start_from
from fzn2mip.search.engine_runs.shrinkage import Shrinkage
from fzn2mip.search.engine_runs.trust import is_tame
from fzn2mip.search.job import Job
from fzn2mip.search.link import Exhausted, Link, Satisfied, Unbounded

_BOX_RADII = (100, 3_000, 100_000, 3_000_000)
_EXACT_BOX_RADII = (1_000_000_000,)  # a product of two such numbers still fits in 64 bits


class Relax:
    """With `climb`, the engine gets no objective: it solves one satisfaction problem after another under a falling
    bound, which is the rule bi_climb of Bockmayr and Kasper.
    """

    def __init__(
        self,
        job: Job,
        setup: Setup,
        climb: bool = False,
        reports: bool = True,
        reloads: bool = False,
        fallback: Setup | None = None,
    ) -> None:
        self.job = job
        self.setup = setup
        self.fallback = fallback  # takes over if the program's numbers are not tame
        self.climb = climb and job.objective is not None
        self.reports = reports  # of several lanes, one gives the program's size, warns and writes the files
        self.reloads = reloads  # with a smaller program, when a better solution allows one
        # The engine's own heuristics need the incumbent to start from. Without them, only better ones are let in.
        self._is_strict = self.climb or setup.profile != "default"
        self.careful = False
        self.obstacle = ""  # why there is no proof yet
        self._announced = False
        store = job.reduced.store
        self._listed = [x for x in job.problem.output_variables if store.integral[x]] if job.enumerates else []

    @property
    def features(self) -> Features:
        return engines.FEATURES[self.setup.engine]

    def run(self, link: Link) -> None:
        if self.features.exact and self.job.has_floats:
            raise cannot_take(self.setup.engine, "it has floats")
        radii = iter(_EXACT_BOX_RADII if self.features.exact else _BOX_RADII)
        while True:
            link.refresh()
            before = link.best_cost
            if self._settle_whole(link):
                return
            # A better solution tightens domains, and that may be all that a proof needs.
            while link.best_cost == before or self.job.objective is None:
                radius = next(radii, None)
                if radius is None:
                    if self.reports:
                        link.send(
                            Warned(f"{self.setup.engine} cannot prove anything about this model: {self.obstacle}")
                        )
                    return
                if self._search_box(link, radius):
                    return
                link.refresh()

    def _settle_whole(self, link: Link) -> bool:
        try:
            attempt, ending = self._solve(link, None)
        except Failure:
            link.send(Exhausted())
            return True
        except NeedsBounds:
            self.obstacle = "some domains are too wide for it, so it searched within a box"
            return False
        if ending == "gap":
            link.send(Satisfied())
        elif ending == "unbounded":
            self.obstacle = "its relaxation is unbounded"
            return self._prove_unbounded(link, attempt)
        elif self.job.options.no_solve or (ending == "stopped" and not attempt.fault):
            pass
        elif attempt.fault or attempt.doubt:
            self.obstacle = f"it gave a wrong point ({attempt.fault})" if attempt.fault else str(attempt.doubt)
            return False
        elif not self.job.enumerates or all(self._is_listed(x) for x in self.job.problem.output_variables):
            link.send(Exhausted())
        return True

    def _is_listed(self, x: int) -> bool:
        return self.job.reduced.store.integral[x] or self.job.reduced.store.fixed(x)

    def _search_box(self, link: Link, radius: int) -> bool:
        """True if that is the end of the work."""
        store = self.job.reduced.store
        if all(hi - lo <= radius for lo, hi in zip(store.lo, store.hi)):
            return False
        self._log(f"searching within {radius:,} of zero, where nothing can be proved")
        try:
            self._solve(link, radius)
        except (Failure, NeedsBounds):
            return False
        return self.job.options.no_solve

    def _solve(self, link: Link, radius: int | None) -> tuple[Attempt, Ending]:
        """Solves once more, in a safer way, after a wrong point."""
        job = self.job
        while True:
            link.refresh()
            reduced = job.costing_at_most(self._cost_limit(link))
            attempt, distinct = self._load(link, reduced if radius is None else _boxed(reduced, radius), radius is None)
            if job.options.no_solve:
                return attempt, "stopped"
            translation = attempt.linearization.translation
            known = dict(enumerate(link.best)) if link.best and job.objective else job.guidance.warm_start
            if self.reloads and job.objective:
                attempt.is_outdated = partial(
                    self._is_outdated, Shrinkage(job, reduced.store, self._cost_limit(link)), link
                )
            ending = attempt.solve(start=None if self._is_strict and link.best else start_from(known, translation))
            while distinct and ending == "closed" and attempt.found:
                attempt.engine.add_rows([distinct.exclusion(values, translation) for values in attempt.found])
                ending = attempt.solve()
            if attempt.fault and not self.careful:
                self._log(f"{attempt.fault}; solving again with tighter tolerances")
                self.careful = True
            elif ending == "stopped" and attempt.outdated and not attempt.fault:
                self._log("the bound has narrowed the domains; starting again")
            elif not (self.climb and attempt.found and ending == "closed"):
                return attempt, ending

    def _cost_limit(self, link: Link) -> Number:
        return self.job.beating(link.best_cost) if self._is_strict else link.best_cost

    def _is_outdated(self, shrinkage: Shrinkage, link: Link) -> bool:
        return shrinkage.is_worth_reloading(self._cost_limit(link))

    def _load(self, link: Link, reduced: Reduced, whole: bool) -> tuple[Attempt, Distinct | None]:
        job, options, began = self.job, self.job.options, monotonic()
        distinct = Distinct(self._listed) if job.enumerates else None
        if distinct:
            reduced = Reduced(reduced.store, [*reduced.constraints, distinct])
        objective = None if self.climb else job.objective
        if self.setup.guided and "search" in self.features.natives:
            reduced = Reduced(reduced.store, [*reduced.constraints, Branching(job.guidance.phases)])
        linearization = self._linearize(reduced, objective)
        if distinct:
            linearization.program.listed = distinct.columns(linearization.translation)
        if self.setup.guided:
            linearization.program.priorities = priorities_from(job.guidance.phases, linearization.translation)
        seconds = monotonic() - began
        announce = self.reports and not self._announced
        if announce:
            self._announced = True
            link.send(size_statistics(linearization, self.setup.engine))
        attempt = Attempt(job, link, linearization, self.setup, self.careful, whole and not self.climb)
        self._log_load(linearization, seconds, attempt.load_seconds)
        if announce and options.write_params:
            attempt.engine.write_parameters(options.write_params)
        return attempt, distinct

    def _linearize(self, reduced: Reduced, objective: Objective | None) -> Linearization:
        def for_engine() -> Linearization:
            return linearize(reduced, objective, self.job.options, self.features, self._listed, self.careful)

        if self.fallback:
            with suppress(NeedsBounds):
                if not self.careful and is_tame((linearization := for_engine()).translation):
                    return linearization
            self.setup, self.fallback = self.fallback, None
        return for_engine()

    def _log_load(self, linearization: Linearization, linearize_seconds: float, load_seconds: float) -> None:
        program = linearization.program
        for note in linearization.translation.mip.notes:
            self._log(note)
        size = f"{program.column_count} columns, {program.row_count} rows, {program.nonzero_count} nonzeros"
        self._log(f"linearized in {linearize_seconds:.2f} s: {size}; loaded in {load_seconds:.2f} s")

    def _log(self, text: str) -> None:
        if self.job.options.verbose:
            print(f"% {self.setup}: {text}", file=sys.stderr, flush=True)

    def _prove_unbounded(self, link: Link, unbounded: Attempt) -> bool:
        """A feasible program over rationals whose relaxation is unbounded is unbounded itself (Meyer, 1974).

        That holds for rows alone, so the switches of conditional rows are first fixed as in a solution.
        """
        program = unbounded.linearization.program
        if program.natives or unbounded.doubt:
            return False
        point = unbounded.last_point
        if point is None:
            cost, program.cost, program.cutoff, program.integral_objective = program.cost, 0 * program.cost, inf, False
            feasibility = Attempt(self.job, link, unbounded.linearization, self.setup, self.careful, False)
            ending = feasibility.solve()
            point, program.cost = feasibility.last_point, cost
            if point is None:
                if ending == "closed" and link.best is None:
                    link.send(Exhausted())
                return ending == "closed" and link.best is None
        engine = engines.load(self.setup.engine, program, unbounded.settings)
        lower, upper = program.lower.copy(), program.upper.copy()
        fixed = np.concatenate([program.switches, program.separator.terms if program.separator else []]).astype(int)
        lower[fixed] = upper[fixed] = np.where(program.integral[fixed], np.rint(point[fixed]), point[fixed])
        engine.set_bounds(lower, upper)
        if engine.solve(Listener()).ending != "unbounded":
            return False
        link.send(Unbounded())
        return True


def _boxed(reduced: Reduced, radius: int) -> Reduced:
    """Every domain cut down to within `radius` of its value nearest zero. Raises Failure."""
    store = reduced.store.copy()
    for x, (lo, hi) in enumerate(zip(reduced.store.lo, reduced.store.hi)):
        if hi - lo > radius:
            centre = max(lo, min(hi, 0))
            if store.integral[x]:
                store.restrict(x, IntSet.range(centre - radius, centre + radius))
            else:
                store.narrow(x, centre - radius, centre + radius)
    return tighten(Reduced(store, reduced.constraints))
