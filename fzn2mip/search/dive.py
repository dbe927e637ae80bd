"""The propagation dive: branch-and-infer with domains as the store, led by the model's search annotations."""

from __future__ import annotations

from math import inf
from random import Random

from fzn2mip.search.annotations import Phase
from fzn2mip.search.branching import Brancher
from fzn2mip.search.job import Job
from fzn2mip.search.link import Bounded, Counted, Exhausted, Link
from fzn2mip.search.tree import Stop, Tree

_WORK_BETWEEN_NEWS = 20_000
_FIRST_RESTART = 30
_RESTART_GROWTH = 1.3


def completing_phases(job: Job, leading: list[Phase]) -> list[Phase]:
    """`leading`, then the variables that are shown, the objective at its best, and all the rest."""
    store = job.reduced.store
    taken = {x for phase in leading for x in phase.variables}
    objective = [job.objective.variable] if job.objective else []
    best_side = "indomain_min" if job.objective and job.objective.sign > 0 else "indomain_max"

    def others(variables: list[int] | range) -> list[int]:
        found = [x for x in variables if x not in taken and not store.fixed(x) and x not in objective]
        taken.update(found)
        return found

    variables = job.problem.model.variables
    shown = others(job.problem.output_variables if job.enumerates else job.guidance.decisions)
    declared = others([variable.index for variable in variables if not variable.introduced])
    return [
        *leading,
        Phase(shown, "first_fail" if len(shown) <= 2000 else "input_order"),
        Phase(declared),
        Phase(objective, value_choice=best_side),
        Phase(others(range(len(store.lo)))),
    ]


class Dive:
    """Follows the annotations to the end. If `restarting`, it follows failures and starts over ever more rarely."""

    def __init__(self, job: Job, restarting: bool = False) -> None:
        self.job = job
        self.tree = Tree(job)
        self.restarting = restarting
        phases = job.guidance.phases
        if restarting:
            choices = {phase.value_choice for phase in phases}
            phases = [
                Phase(job.guidance.decisions, "dom_w_deg", choices.pop() if len(choices) == 1 else "indomain_min")
            ]
        self._hidden_phase = len(phases) + 1
        self.brancher = Brancher(self.tree.store, completing_phases(job, phases), Random(job.seed))
        self.brancher.preferred = job.guidance.warm_start
        self._failures_a_run = float(_FIRST_RESTART)
        self._next_restart = 0.0
        self._root = self.tree.propagation.mark()

    def run(self, link: Link, work: float = inf) -> None:
        """For this much more work, or until nothing is left."""
        tree, job = self.tree, self.job
        until = tree.work + work
        while tree.work < until:
            link.refresh()
            tree.cost_limit = job.beating(link.best_cost)
            stop = Stop.PAUSED if tree.failures < self._next_restart or self._restart(link) else Stop.EXHAUSTED
            if stop is Stop.PAUSED:
                stop = tree.search(self.brancher, min(until, tree.work + _WORK_BETWEEN_NEWS), self._next_restart)
            if stop is not Stop.SOLUTION or not job.enumerates:
                link.send(Counted({"nodes": tree.nodes, "failures": tree.failures, "propagations": tree.work}))
            if stop is Stop.EXHAUSTED:
                if tree.complete:
                    link.send(Exhausted())
                return
            if stop is Stop.SOLUTION and link.offer(tree.store.lo[:]) is None and job.enumerates:
                tree.skip_from_phase(self._hidden_phase)

    def _restart(self, link: Link) -> bool:
        """False if the root fails."""
        tree = self.tree
        if tree.nodes:
            tree.restart(self._root)
            self.brancher.noise = 0.05
            if link.best:
                self.brancher.preferred = {x: link.best[x] for x in self.job.guidance.decisions}
        if not tree.settle():
            return False
        self._root = tree.propagation.mark()
        if objective := self.job.objective:
            x = objective.variable
            link.send(Bounded(min(link.best_cost, tree.store.lo[x] if objective.sign > 0 else -tree.store.hi[x])))
        self._next_restart = tree.failures + self._failures_a_run if self.restarting else inf
        self._failures_a_run *= _RESTART_GROWTH
        return True
