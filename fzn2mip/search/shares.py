"""The share of the cores that each worker gets, as a weight against the leader's 1.

The first seconds belong to the leader, since most proofs come early or never. The longer a search lasts, the more
goes to the others. A worker earns more than that only by closing the gap between the incumbent and the bound.
Just before a time limit, a proof is unlikely and a better solution is not, so the improvers get nearly everything.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from fzn2mip.model.intset import Number
from fzn2mip.search import tuning
from fzn2mip.search.configuration import Role
from fzn2mip.search.instance import Instance
from fzn2mip.search.strategy import Bounded, Counted, Explored, Loaded, Message, Offered, Renamed, Strategy


@dataclass(eq=False)
class Worker:
    name: str
    role: Role
    strategy: Strategy
    threads: int = 1
    learns: bool = False  # whether its engine learns clauses
    spent: float = 0.0  # seconds; all the times below are on this clock
    credit: float = 0.0  # what it is owed of them
    loaded_at: float = inf
    bound: Number = -inf
    nodes: float = 0
    closed: float = 0.0  # the shares of the gap that it has closed, fading with its time
    explored: float = 0.0

    @property
    def is_learning_rival(self) -> bool:
        """CP-SAT, where an LP engine leads."""
        return self.role is Role.RIVAL and self.learns

    @property
    def memory(self) -> float:
        """The seconds in which what it has closed fades by half."""
        return max(tuning.LEAST_MEMORY_SECONDS, tuning.MEMORY * self.spent)

    def charge(self, seconds: float) -> None:
        self.closed *= 0.5 ** (seconds / self.memory)
        self.spent += seconds


class Shares:
    def __init__(self, instance: Instance, workers: list[Worker], best_cost: Number) -> None:
        """The leader comes first."""
        self.instance, self.workers, self.leader, self.best_cost = instance, workers, workers[0], best_cost
        self.is_closing = False  # whether the time limit is near
        self._has_learning_rival = any(worker.is_learning_rival for worker in workers)
        self._slowness = instance.traits.slowness

    def observe(self, worker: Worker, message: Message) -> None:
        before = self._gap(*self.workers)
        match message:
            case Bounded(cost):
                worker.bound = max(worker.bound, cost)  # to reach it again after a restart earns nothing
            case Offered(_, cost):
                self.best_cost = min(self.best_cost, cost)
            case Counted(values):
                worker.nodes = values.get("nodes", 0)
            case Explored(share):
                worker.explored = share
            case Renamed(_, threads):
                worker.threads = threads
            case Loaded():
                worker.loaded_at = min(worker.loaded_at, worker.spent)
        if 0 <= (gap := self._gap(*self.workers)) < before < inf:
            worker.closed += 1 - gap / before

    def weight(self, worker: Worker) -> float:
        """0 while it must wait."""
        instance, elapsed = self.instance, self._elapsed
        if instance.is_fixed:
            return float(worker is self.leader)
        if worker is self.leader or worker.role is Role.SWEEP or (worker.role is Role.DIVE and instance.enumerates):
            return 1.0
        is_quick_to_start = worker.role is not Role.IMPROVER or worker.loaded_at < inf
        is_favoured = (self.is_closing and is_quick_to_start) or instance.options.search == "lns"
        if worker.role.improves and self.best_cost < inf and is_favoured:
            return tuning.FAVOURED_WEIGHT
        if worker.role is Role.RESERVE and not worker.learns and self.best_cost < inf:
            return 0.0  # it is there for a first solution, or a refutation
        if self.has_spare_core:
            elapsed += tuning.LONG_RUN_SECONDS  # the leader loses nothing to the others
        if self._is_end_in_sight(worker):
            return tuning.MOST_WEIGHT
        if self._is_on_trial(worker):
            after, weight = tuning.EARLY_TRIAL if worker.is_learning_rival else tuning.LATE_TRIAL
            return weight if elapsed >= after * self._slowness else 0.0
        if elapsed < tuning.HEAD_START_SECONDS * self._slowness:
            return 0.0
        is_seeking = worker.role.improves and self.best_cost == inf
        first, last = tuning.WEIGHTS["FIRST_SOLUTION" if is_seeking else worker.role.name]
        maturity = min(1.0, elapsed / tuning.LONG_RUN_SECONDS) ** tuning.STEEPNESS
        by_time = last if self._is_leader_far_off() else first + (last - first) * maturity
        reward = tuning.LATE_REWARD * maturity if worker.role.improves else 0
        by_gap = (1 + reward) * self._promise(worker) / (1 + self._promise(self.leader))
        weight = min(by_time * self._lead(worker) ** 2, tuning.MOST_WEIGHT) + min(by_gap, tuning.MOST_EARNED * by_time)
        return min(weight, tuning.MOST_WEIGHT + reward) if weight >= tuning.LEAST_WEIGHT else 0.0

    @property
    def has_spare_core(self) -> bool:
        return self.leader.threads < self.instance.options.parallel

    @property
    def _elapsed(self) -> float:
        return sum(worker.spent for worker in self.workers)

    def _gap(self, *provers: Worker) -> Number:
        return self.best_cost - max(self.instance.least_cost, *(prover.bound for prover in provers))

    def _promise(self, worker: Worker) -> float:
        """The share of the gap that it would close at its recent pace, if it had all the time so far once more."""
        return worker.closed / worker.memory * self._elapsed

    def _lead(self, worker: Worker) -> float:
        """How many times as wide a gap the leader's bound leaves as this one's does; at least 1.

        Cores nearly always give the best bound, and then stall far from a proof.
        """
        own, leaders = self._gap(worker), self._gap(self.leader)
        return leaders / own if 0 < own < leaders < inf and worker.role is not Role.RESERVE else 1.0

    def _is_on_trial(self, worker: Worker) -> bool:
        """An engine's first second is worth more than any rule that guesses how it would do.

        A second CP-SAT gets no trial, which would cost the first more proofs than it wins.
        """
        end = 2 * worker.loaded_at + tuning.TRIAL_SECONDS
        if not worker.learns:
            end = min(end, tuning.LONGEST_TRIAL_SECONDS * self._slowness)
        has_trial = worker.role is Role.RIVAL or (worker.role is Role.CHALLENGER and not worker.learns)
        return has_trial and worker.spent < end

    def _is_leader_far_off(self) -> bool:
        """Branch-and-cut seldom closes a wide gap. CP-SAT often does, all at once, so its gap says nothing."""
        leader = self.leader
        has_shown_its_gap = leader.bound > self.instance.least_cost or leader.nodes > 1
        is_wide = not self._gap(leader) < tuning.WIDE_GAP * abs(self.best_cost)
        return self._has_learning_rival and is_wide and (has_shown_its_gap or leader.spent > tuning.ROOT_SECONDS)

    @staticmethod
    def _is_end_in_sight(worker: Worker) -> bool:
        """Its guess is often too hopeful, so it is not believed for long."""
        seconds = tuning.END_IN_SIGHT_SECONDS
        return worker.explored * seconds > (1 - worker.explored) * worker.spent and worker.spent < 2 * seconds
