"""The propagation dive: branch-and-infer with domains as the store, led by the model's search annotations."""

from __future__ import annotations

from math import inf
from random import Random

from fzn2mip.search.annotations import Phase
from fzn2mip.search.diving.branching import Brancher
from fzn2mip.search.diving.tree import Stop, Tree
from fzn2mip.search.job import Job
from fzn2mip.search.link import Bounded, Counted, Exhausted, Link, Progressed

_WORK_BETWEEN_NEWS = 20_000


def can_dive(job: Job) -> bool:
    """Not on floats, nor towards an objective without a bound."""
    return not job.has_floats and (not job.objective or job.least_cost > -inf)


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
    def __init__(self, job: Job) -> None:
        self.job = job
        self.tree = Tree(job)
        self.brancher = Brancher(self.tree.store, completing_phases(job, job.guidance.phases), Random(job.seed))
        self.brancher.preferred = job.guidance.warm_start

    def run(self, link: Link, work: float = inf) -> bool:
        """For this much more work. Tells whether anything is left."""
        tree, job = self.tree, self.job
        until = tree.work + work
        if not tree.nodes and not self._open(link):
            link.send(Exhausted())
            return False
        while tree.work < until:
            link.refresh()
            tree.cost_limit = job.beating(link.best_cost)
            stop = tree.search(self.brancher, min(until, tree.work + _WORK_BETWEEN_NEWS))
            if stop is not Stop.SOLUTION or not job.enumerates:
                link.send(Counted({"nodes": tree.nodes, "failures": tree.failures, "propagations": tree.work}))
                link.send(Progressed(tree.explored))
            if stop is Stop.EXHAUSTED:
                if tree.complete:
                    link.send(Exhausted())
                return False
            if stop is Stop.SOLUTION and job.objective:
                until -= len(job.problem.constraints)  # the check is work too
            if stop is Stop.SOLUTION and link.offer(tree.store.lo[:]) is None and job.enumerates:
                tree.skip_from_phase(len(job.guidance.phases) + 1)
        return True

    def _open(self, link: Link) -> bool:
        """False if the root fails."""
        store, objective = self.tree.store, self.job.objective
        if not self.tree.settle():
            return False
        if objective:
            link.send(Bounded(min(link.best_cost, objective.least_cost(store.lo, store.hi))))
        return True
