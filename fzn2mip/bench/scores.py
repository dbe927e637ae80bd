"""Which answers are wrong, and the scores of the MiniZinc Challenge."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, permutations
from statistics import geometric_mean
from typing import NamedTuple

from fzn2mip.bench.results import SOLVED, Result


@dataclass
class Judged:
    result: Result
    fault: str = ""  # why it is wrong
    late: str = ""  # what came after the limit, and was left out of `result`

    @property
    def solved(self) -> bool:
        return not self.fault and self.result.status in SOLVED

    @property
    def answered(self) -> bool:
        return self.solved or (not self.fault and self.result.has_solution)

    @property
    def cost(self) -> float:
        return _cost(self.result, self.result.objective)

    @property
    def seconds(self) -> float:
        """The Challenge's time used. A run that stops early is charged no more, with or without a proof."""
        return min(self.result.seconds, self.result.time_limit)

    @property
    def par2(self) -> float:
        return self.seconds if self.solved else 2 * self.result.time_limit


def _cost(result: Result, objective: float | None) -> float:
    return 0 if objective is None else -objective if result.method == "max" else objective


def _beats(cost: float, other: float) -> bool:
    exact = isinstance(cost, int) and isinstance(other, int)
    return cost < other - (0 if exact else 1e-6 * max(1, abs(cost)))


def judge(results: Sequence[Result]) -> list[Judged]:
    """A solution that MiniZinc confirmed outranks the manifest; any that is not wrong outranks another run's proof."""
    judged = [Judged(result, _against_reference(result)) for result in results]
    best: dict[str, Judged] = {}
    for run in judged:
        if run.answered and run.result.has_solution:
            best[run.result.instance] = min(best.get(run.result.instance, run), run, key=lambda each: each.cost)
    for run in judged:
        rival, status = best.get(run.result.instance), run.result.status
        if rival and not run.fault and (status == "UNSAT" or (status == "OPTIMAL" and _beats(rival.cost, run.cost))):
            run.fault = f"{rival.result.solver} found a {'solution' if status == 'UNSAT' else 'better one'}"
    return list(map(_at_the_limit, judged))


def _at_the_limit(run: Judged) -> Judged:
    """Only what was printed in time scores. A later answer can still be wrong, or show that another is."""
    result = run.result
    timely = [solution for solution in result.solutions if solution[0] <= result.time_limit]
    is_proof_late = result.status in ("OPTIMAL", "UNSAT", "UNBOUNDED") and result.seconds > result.time_limit
    if not is_proof_late and (timely == result.solutions or not result.has_solution):
        return run
    status, objective = ("FEASIBLE", timely[-1][1]) if timely else ("TIMEOUT", None)
    late = f"{result.status}{'' if result.objective is None else f' {result.objective:.12g}'} came after the limit"
    return Judged(replace(result, status=status, objective=objective, solutions=timely), run.fault, late)


def _against_reference(result: Result) -> str:
    known, confirmed = result.reference_status, result.check == "valid"
    if result.check == "invalid":
        return "MiniZinc rejects its solution"
    if result.status == "UNSAT" and known in ("OPTIMAL", "FEASIBLE", "SAT"):
        return "the manifest knows a solution"
    if result.status == "UNBOUNDED" and known in ("OPTIMAL", "UNSAT"):
        return "the manifest knows a bound"
    if result.has_solution and known == "UNSAT" and not confirmed:
        return "the manifest knows that there is no solution"
    if result.objective is not None and result.reference_objective is not None:
        cost, reference = _cost(result, result.objective), _cost(result, result.reference_objective)
        if result.status == "OPTIMAL" and _beats(reference, cost):
            return "the manifest knows a better solution"
        if known == "OPTIMAL" and _beats(cost, reference) and not confirmed:
            return "it beats the manifest's optimum"
    return ""


def points(run: Judged, rival: Judged, complete: bool) -> float:
    """A better answer gets 1, and equal ones share 1 by their times in whole seconds. No answer gets nothing."""
    if not run.answered or not rival.answered:
        return float(run.answered)
    if complete and run.solved != rival.solved:
        return float(run.solved)
    if _beats(run.cost, rival.cost) or _beats(rival.cost, run.cost):
        return float(run.cost < rival.cost)
    own, other = int(run.seconds), int(rival.seconds)
    return other / (own + other) if own + other else 0.5


def primal_integral(run: Judged, best: float) -> float:
    """Berthold's (2013): the relative gap to the best known cost, summed over time. With no solution the gap is 1."""
    result = run.result
    if not run.answered or not result.has_solution:
        return run.seconds if run.solved else result.time_limit

    def gap(cost: float) -> float:
        return 0 if cost == best else 1 if cost * best < 0 else abs(cost - best) / max(abs(cost), abs(best))

    steps = [(time, gap(_cost(result, objective))) for time, objective in result.solutions]
    return float(sum((end - at) * size for (at, size), (end, _) in pairwise([(0, 1), *steps, (result.time_limit, 0)])))


@dataclass
class Standing:
    solver: str
    runs: int = 0
    solved: int = 0
    answered: int = 0
    wrong: int = 0
    par2: float = 0.0  # a mean, like the primal integral
    complete: float = 0.0
    incomplete: float = 0.0
    primal_integral: float = 0.0


def rounds(judged: Sequence[Judged]) -> list[dict[str, Judged]]:
    """The runs that compete, by solver: those of one instance, seed, repeat and limit."""
    found: dict[object, dict[str, Judged]] = {}
    for run in judged:
        instance, solver, *conditions = run.result.key
        found.setdefault((instance, *conditions), {})[solver] = run
    return list(found.values())


class Known(NamedTuple):
    cost: float
    objective: float | None
    proved: bool


def best_known(judged: Sequence[Judged]) -> dict[str, Known]:
    """By instance, from the manifest and from every solution that is not wrong."""
    claims: dict[str, list[Known]] = {}
    for run in judged:
        result = run.result
        if run.answered and result.has_solution:
            claims.setdefault(result.instance, []).append(Known(run.cost, result.objective, result.status == "OPTIMAL"))
        if (value := result.reference_objective) is not None:
            proved = result.reference_status == "OPTIMAL"
            claims.setdefault(result.instance, []).append(Known(_cost(result, value), value, proved))
    best = {instance: min(known, key=lambda each: each.cost) for instance, known in claims.items()}
    return {
        instance: least._replace(proved=any(c.proved and not _beats(least.cost, c.cost) for c in claims[instance]))
        for instance, least in best.items()
    }


def standings(judged: Sequence[Judged]) -> list[Standing]:
    table = {name: Standing(name) for name in dict.fromkeys(run.result.solver for run in judged)}
    best = {instance: known.cost for instance, known in best_known(judged).items()}
    for run in judged:
        standing = table[run.result.solver]
        standing.runs += 1
        standing.solved += run.solved
        standing.answered += run.answered
        standing.wrong += bool(run.fault)
        standing.par2 += run.par2
        standing.primal_integral += primal_integral(run, best.get(run.result.instance, 0))
    for runs in rounds(judged):
        for run, rival in permutations(runs.values(), 2):
            table[run.result.solver].complete += points(run, rival, complete=True)
            table[run.result.solver].incomplete += points(run, rival, complete=False)
    for standing in table.values():
        standing.par2 /= standing.runs
        standing.primal_integral /= standing.runs
    return sorted(table.values(), key=lambda standing: -standing.complete)


def speed_up(judged: Sequence[Judged], solver: str, other: str, least_seconds: float) -> tuple[float, int]:
    """The geometric mean of the ratios of PAR2 times, and its count, where either solves and either takes that long."""
    pairs = [(runs[solver], runs[other]) for runs in rounds(judged) if solver in runs and other in runs]
    ratios = [
        max(b.par2, 1e-3) / max(a.par2, 1e-3)
        for a, b in pairs
        if (a.solved or b.solved) and max(a.par2, b.par2) > least_seconds
    ]
    return (geometric_mean(ratios) if ratios else 1.0), len(ratios)
