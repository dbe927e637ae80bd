"""Large neighbourhood search: keep most of the best solution, and solve the rest by propagation or by the engine."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, sqrt
from random import Random
from time import process_time

from fzn2mip import engines
from fzn2mip.constraints.base import Constraint
from fzn2mip.engines.engine import Limits
from fzn2mip.errors import EngineError
from fzn2mip.mip.builder import NeedsBounds
from fzn2mip.model.model import Values
from fzn2mip.model.store import Failure
from fzn2mip.presolve.linearization import linearize
from fzn2mip.search.attempt import Attempt, Setup
from fzn2mip.search.branching import Brancher
from fzn2mip.search.dive import completing_phases
from fzn2mip.search.job import Job
from fzn2mip.search.link import Link
from fzn2mip.search.neighbourhoods import Neighbourhood, Neighbourhoods
from fzn2mip.search.sequencing import Sequencing
from fzn2mip.search.tree import Stop, Tree

_FAILURES_A_MOVE = 40
_NODES_A_MOVE = 100
_SECONDS_A_MOVE = 0.5
_GROWTH = 1.2
_MEMORY = 0.9  # how much of an arm's record survives each of its moves


@dataclass
class _Arm:
    """A kind of move, with the size that suits it and its recent record."""

    neighbourhood: Neighbourhood
    by_engine: bool
    keeps_order: bool  # keep the order of the other tasks, not their times
    size: float
    gain: float = 0.0
    spent: float = 0.0
    total: float = 0.0

    def merit(self) -> float:
        return (self.gain + 0.02) / (self.spent + 1e-3) / sqrt(1 + self.total)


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
        self.arms = [_Arm(way, *kind, size) for kind in kinds for way in neighbourhoods.all()]
        self._current: Values = []
        self._current_cost = inf

    def run(self, link: Link, moves: float = inf) -> None:
        tree = self.tree
        while moves > 0 and self.decisions:
            moves -= 1
            link.refresh()
            assert link.best
            if link.best_cost < self._current_cost:
                self._current, self._current_cost = link.best, link.best_cost
                tree.cost_limit = link.best_cost
                if not tree.settle():
                    return
            root = tree.propagation.mark()
            arm = self.random.choices(self.arms, [arm.merit() for arm in self.arms])[0]
            began, work, cost = process_time(), tree.work, link.best_cost
            closed = self._move(arm, link)
            tree.restart(root)
            if closed and arm.size >= len(self.decisions) and link.best_cost == cost:
                arm.total += 1
            spent = (tree.work - work) * 1e-6 + 0.1 * arm.by_engine if self.repeatable else process_time() - began
            arm.gain = _MEMORY * arm.gain + (link.best_cost < cost)
            arm.spent = _MEMORY * arm.spent + spent
            arm.total += spent
            if link.best_cost == cost or not closed:
                arm.size = max(2.0, min(len(self.decisions), arm.size * _GROWTH if closed else arm.size / _GROWTH))

    def _move(self, arm: _Arm, link: Link) -> bool:
        """Whether the neighbourhood was searched to the end."""
        tree, current = self.tree, self._current
        freed = set(arm.neighbourhood(current, min(len(self.decisions), round(arm.size))))
        kept = [x for x in self.decisions if x not in freed]
        if arm.keeps_order:
            kept = [x for x in kept if x not in self.sequencing.timed] + self.sequencing.switches(current, freed)
        # One move in four may end on a solution that is only as good, to get off a plateau.
        sideways = not arm.by_engine and self.random.random() < 0.25
        tree.cost_limit = link.best_cost if sideways else self.job.beating(link.best_cost)
        if not self._keep(kept, current):
            return True
        if not arm.by_engine:
            return self._search(link)
        precedences = self.sequencing.precedences(current, freed) if arm.keeps_order else []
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
            attempt = Attempt(job, link, linearization, self.setup, careful=False, whole=False)
            return attempt.solve(Limits(inf if self.repeatable else _SECONDS_A_MOVE, _NODES_A_MOVE)) == "closed"
        except Failure:
            return True
        except (NeedsBounds, EngineError):
            return False
