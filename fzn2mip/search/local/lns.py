"""Large neighbourhood search: keep most of the best solution, and solve the rest by propagation or by the engine."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf, sqrt
from random import Random
from time import process_time

from fzn2mip import engines
from fzn2mip.constraints.base import Constraint
from fzn2mip.engines.engine import Limits
from fzn2mip.errors import EngineError, UnsupportedError
from fzn2mip.mip.builder import NeedsBounds
from fzn2mip.model.model import Values
from fzn2mip.model.store import Failure
from fzn2mip.presolve.linearization import linearize
from fzn2mip.search.diving.branching import Brancher
from fzn2mip.search.diving.dive import completing_phases
from fzn2mip.search.diving.tree import Stop, Tree
from fzn2mip.search.engine_runs.attempt import Attempt, Setup
from fzn2mip.search.job import Job
from fzn2mip.search.link import Link
from fzn2mip.search.local.neighbourhoods import Neighbourhood, Neighbourhoods
from fzn2mip.search.local.sequencing import Sequencing

_FAILURES_A_MOVE = 40
_NODES_A_MOVE = 100
_CONFLICTS_A_MOVE = 500
_SECONDS_A_MOVE = 0.5
_GROWTH = 1.2
_HALF_LIFE_SECONDS = 0.5
_ENGINE_HEAD_START = 0.1


@dataclass
class _Record:
    """Of recent moves."""

    gain: float = 0.0
    spent: float = 0.0

    def add(self, gained: bool, seconds: float) -> None:
        fading = 0.5 ** (seconds / _HALF_LIFE_SECONDS)
        self.gain, self.spent = fading * self.gain + gained, fading * self.spent + seconds

    @property
    def merit(self) -> float:
        return sqrt((self.gain + 0.3) / (self.spent + 0.1))


@dataclass
class _Arm:
    """A neighbourhood, with the size that suits it."""

    neighbourhood: Neighbourhood
    size: float
    record: _Record = field(default_factory=_Record)


@dataclass
class _Method:
    """A way to solve neighbourhoods. Each gets time by its merit."""

    by_engine: bool
    keeps_order: bool  # keep the order of the other tasks, not their times
    arms: list[_Arm]
    charged: float
    record: _Record = field(default_factory=_Record)


class Lns:
    def __init__(self, job: Job, setup: Setup, repeatable: bool = False) -> None:
        """If `repeatable`, no choice depends on the clock."""
        self.job, self.setup, self.repeatable = job, setup, repeatable
        self.random = Random(job.seed + setup.seed)
        self.tree = Tree(job)
        self.brancher = Brancher(self.tree.store, completing_phases(job, job.guidance.phases), self.random)
        self.brancher.noise = 0.05
        neighbourhoods = Neighbourhoods(job, self.random)
        self.decisions = neighbourhoods.decisions
        self.sequencing = Sequencing(job)
        share = 1 - job.guidance.reconstruct[1] if job.guidance.reconstruct else 0.15
        size = max(
            2.0, share * len(self.decisions) if job.guidance.reconstruct else min(30, share * len(self.decisions))
        )
        kinds = [(True, False)] if job.has_floats else [(False, False), (True, False)]
        if self.sequencing.timed:
            kinds.append((True, True))
        self.methods = [
            _Method(
                by_engine, ordered, [_Arm(way, size) for way in neighbourhoods.all()], by_engine * _ENGINE_HEAD_START
            )
            for by_engine, ordered in kinds
        ]
        self._current: Values = []
        self._current_cost = inf

    def run(self, link: Link, moves: float = inf) -> bool:
        """Tells whether anything is left to do."""
        tree = self.tree
        while moves > 0 and self.decisions:
            moves -= 1
            link.refresh()
            assert link.best
            if link.best_cost < self._current_cost:
                self._current, self._current_cost = link.best, link.best_cost
                tree.cost_limit = link.best_cost
                if not tree.settle():
                    return False
            root = tree.propagation.mark()
            method = min(self.methods, key=lambda method: method.charged)
            arm = self.random.choices(method.arms, [arm.record.merit for arm in method.arms])[0]
            began, work, cost = process_time(), tree.work, link.best_cost
            closed = self._move(method, arm, link)
            tree.restart(root)
            spent = (
                (tree.work - work + 100) * 1e-6 + 0.1 * method.by_engine if self.repeatable else process_time() - began
            )
            for record in (arm.record, method.record):
                record.add(link.best_cost < cost, spent)
            method.charged += spent / method.record.merit
            if link.best_cost == cost or not closed:
                self._resize(method, arm, _GROWTH if closed else 1 / _GROWTH)
        return bool(self.decisions)

    def _resize(self, method: _Method, arm: _Arm, factor: float) -> None:
        """An engine makes few moves, so its other neighbourhoods learn from each."""
        for each in method.arms if method.by_engine else [arm]:
            each.size = max(2.0, min(len(self.decisions), each.size * factor))

    def _move(self, method: _Method, arm: _Arm, link: Link) -> bool:
        """Whether the neighbourhood was searched to the end."""
        tree, current = self.tree, self._current
        freed = set(arm.neighbourhood(current, min(len(self.decisions), round(arm.size))))
        kept = [x for x in self.decisions if x not in freed]
        if method.keeps_order:
            kept = [x for x in kept if x not in self.sequencing.timed] + self.sequencing.switches(current, freed)
        # One move in four may end on a solution that is only as good, to get off a plateau.
        sideways = not method.by_engine and self.random.random() < 0.25
        tree.cost_limit = link.best_cost if sideways else self.job.beating(link.best_cost)
        if not self._keep(kept, current):
            return True
        if not method.by_engine:
            return self._search(link)
        precedences = self.sequencing.precedences(current, freed) if method.keeps_order else []
        return self._solve(precedences, link)

    def _keep(self, kept: list[int], current: Values) -> bool:
        """Fix the kept variables, except where the bound on the cost has already ruled their values out."""
        tree, store = self.tree, self.tree.store
        if not tree.settle():
            return False
        for x in kept:
            if store.contains(x, current[x]):
                store.fix(x, current[x])
        return tree.settle()

    def _search(self, link: Link) -> bool:
        tree = self.tree
        failures = tree.failures + _FAILURES_A_MOVE
        while (stop := tree.search(self.brancher, inf, failures)) is Stop.SOLUTION:
            values = tree.store.lo[:]
            assert self.job.objective
            cost = self.job.objective.cost(values)
            if cost < link.best_cost:
                link.offer(values)
            elif cost == link.best_cost:
                self._current = values
            tree.cost_limit = self.job.beating(link.best_cost)
        return stop is Stop.EXHAUSTED

    def _solve(self, precedences: list[Constraint], link: Link) -> bool:
        job = self.job
        try:
            part = self.tree.remainder(precedences)
            linearization = linearize(part, job.objective, job.options, engines.FEATURES[self.setup.engine])
            attempt = Attempt(job, link, linearization, self.setup, whole=False)
            nodes = _CONFLICTS_A_MOVE if linearization.translation.mip.features.exact else _NODES_A_MOVE
            return attempt.solve(Limits(inf if self.repeatable else _SECONDS_A_MOVE, nodes)) == "closed"
        except Failure:
            return True
        except (NeedsBounds, EngineError, UnsupportedError):
            return False
