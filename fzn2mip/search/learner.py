"""A dive that learns a nogood from each failure, and restarts. Like the plain dive, it works on exact integers."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from random import Random

from fzn2mip.model.facts import AT_MOST, EQUAL, Fact, impose
from fzn2mip.model.intset import Number
from fzn2mip.model.store import Failure
from fzn2mip.presolve.propagation import Mark
from fzn2mip.presolve.reduced import Network
from fzn2mip.search.analysis import DECIDED, Analysis
from fzn2mip.search.branching import Brancher, Cursor
from fzn2mip.search.dive import completing_phases
from fzn2mip.search.job import Job
from fzn2mip.search.link import Bounded, Counted, Exhausted, Link
from fzn2mip.search.nogoods import Cause, Nogoods
from fzn2mip.search.tree import LARGEST_INTEGER

_FAILURES_A_RUN = 50  # times the Luby sequence
_RECENT_FACTS = 3000


class _Closed(Exception):
    """The root has failed."""


class Learner(Network):
    """Most runs branch on the facts of recent conflicts. Some follow the annotations, or try the best cost first."""

    def __init__(self, job: Job, seed: int = 0) -> None:
        super().__init__(job.reduced)
        self.job = job
        self.nodes = self.failures = self.runs = 0
        self.nogoods = Nogoods(self.store)
        self.analysis = Analysis(self, self.nogoods)
        self.propagation.after_change = self.nogoods.propagate
        self.brancher = Brancher(self.store, completing_phases(job, job.guidance.phases), Random(job.seed + seed))
        self.brancher.noise = 0.02 if seed else 0.0
        self._levels: list[tuple[Mark, Cursor]] = []  # the state before each decision
        self._cursor: Cursor = 0, 0
        self._recent: dict[Fact, int] = {}  # the latest last
        self._clock = 0

    @property
    def work(self) -> int:
        return self.propagation.steps + self.nogoods.visits + 10 * self.nodes

    def run(self, link: Link, work: float = inf) -> None:
        until = self.work + work
        try:
            while self.work < until and self._search_once(link, until):
                link.send(Counted({"nodes": self.nodes, "failures": self.failures, "propagations": self.work}))
        except _Closed:
            link.send(Exhausted())

    def _search_once(self, link: Link, until: float) -> bool:
        """One run from the root. False if it would have to leave the 64-bit integers."""
        self._restart(link)
        self.runs += 1
        is_guided, is_optimistic = self.runs % 4 == 1, self.runs % 4 == 3
        last_failure = self.failures + _FAILURES_A_RUN * _luby((self.runs + 3) // 4)
        target = link.best or self.analysis.last_values
        self.brancher.preferred = self.job.guidance.warm_start
        if link.best and self.runs % 8 != 1:
            self.brancher.preferred = {x: link.best[x] for x in self.job.guidance.decisions}
        hope = self._hope() if is_optimistic else None
        candidates = self._candidates(is_guided, hope, target)
        while self.failures < last_failure and self.work < until:
            decision, cursor = next(candidates, None), self._cursor
            if decision is None and (choice := self.brancher.decide(cursor)):
                decision, cursor = choice
            if decision is None:
                if link.offer(self.store.lo[:]) is None:
                    return True
                self._learn_from(self.analysis.decisions[:])  # propagation had stopped short of its fixpoint
            elif abs(decision[2]) > LARGEST_INTEGER:
                return False
            else:
                self._decide(decision, cursor)
            if not self._propagate() or decision is None:
                candidates = self._candidates(is_guided, hope, target)
        return True

    def _restart(self, link: Link) -> None:
        self._backjump(0)
        link.refresh()
        try:
            self.job.limit_cost(self.store, self.job.beating(link.best_cost))
        except Failure:
            raise _Closed from None
        self.nogoods.blame(DECIDED)
        self._propagate()
        self.nogoods.thin_out()
        self.analysis.root = self.store.copy()
        self._recent = dict(list(self._recent.items())[-_RECENT_FACTS:])
        if objective := self.job.objective:
            link.send(Bounded(min(link.best_cost, objective.least_cost(self.store.lo, self.store.hi))))

    def _hope(self) -> Fact | None:
        """A far better cost propagates far more: it is either reached or soon refuted, which raises the bound."""
        if self.job.objective is None or not self.store.bounded(self.job.objective.variable):
            return None
        x, sign = self.job.objective
        lo, hi = self.store.lo[x], self.store.hi[x]
        step = 0 if self.runs % 8 == 3 else (hi - lo) // 2
        return (x, AT_MOST, lo + step) if sign > 0 else (x, AT_MOST ^ 1, hi - step - 1)

    def _candidates(self, is_guided: bool, hope: Fact | None, target: list[Number]) -> Iterator[Fact]:
        """The open facts of recent conflicts, each turned the way that `target` has it."""
        lo, hi, contains = self.store.lo, self.store.hi, self.store.contains
        if hope and lo[hope[0]] <= hope[2] < hi[hope[0]]:
            yield hope
        for x, operator, value in () if is_guided else reversed(self._recent):
            if lo[x] <= value < hi[x] if operator == AT_MOST else lo[x] != hi[x] and contains(x, value):
                wanted = lo[x] if target[x] is None else target[x]
                yield x, operator ^ (wanted > value if operator == AT_MOST else wanted != value), value

    def _decide(self, decision: Fact, cursor: Cursor) -> None:
        self.nodes += 1
        self._levels.append((self.propagation.mark(), self._cursor))
        self._cursor = cursor
        self.analysis.decisions.append(decision)
        self.analysis.starts.append(len(self.store.trail))
        impose(self.store, *decision)
        self.nogoods.blame(DECIDED)

    def _propagate(self) -> bool:
        """To a fixpoint, learning and jumping back on the way. False if it had to."""
        failures = self.failures
        while True:
            try:
                self.propagation.run(self.fixpoint_budget)
            except Failure:
                self.nogoods.blame(self.propagation.culprit)
                self._learn_from(self.nogoods.broken or self.propagation.culprit)
            else:
                return self.failures == failures

    def _learn_from(self, cause: Cause) -> None:
        self.failures += 1
        lesson = self.analysis.lesson(cause)
        if lesson is None:
            raise _Closed
        recent = self._recent
        involved = {(x, operator & AT_MOST or EQUAL, value) for x, operator, value in lesson.involved}
        for _, fact in sorted((recent.pop(fact, 0), fact) for fact in involved):
            recent[fact] = self._clock = self._clock + 1
        self._backjump(lesson.level)
        self.nogoods.learn(lesson.nogood, lesson.glue)

    def _backjump(self, level: int) -> None:
        if level < len(self._levels):
            mark, self._cursor = self._levels[level]
            self.analysis.rewind(mark[0])
            self.propagation.undo(mark)
            self.nogoods.forget_after(mark[0])
            del self._levels[level:], self.analysis.decisions[level:], self.analysis.starts[level:]


def _luby(run: int) -> int:
    """1, 1, 2, 1, 1, 2, 4 ..."""
    while run & (run + 1):
        run -= (1 << (run.bit_length() - 1)) - 1
    return (run + 1) // 2
