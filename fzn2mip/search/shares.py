"""The share of the cores that each worker gets, as a weight against the leader's 1.

The first seconds belong to the leader, since most proofs come early or never. In a long run, most of the time goes to
the others. A worker earns more than that only by closing the gap between the incumbent and the bound.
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
    failures: float = 0  # of a dive's nodes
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

    def observe(self, worker: Worker, message: Message) -> None:
        before = self._gap(*self.workers)
        match message:
            case Bounded(cost):
                worker.bound = max(worker.bound, cost)  # to reach it again after a restart earns nothing
            case Offered(_, cost):
                self.best_cost = min(self.best_cost, cost)
            case Counted(values):
                worker.nodes, worker.failures = values.get("nodes", 0), values.get("failures", 0)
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
        instance, role = self.instance, worker.role
        if instance.is_fixed:
            return float(worker is self.leader)
        if worker is self.leader or role is Role.SWEEP or (role is Role.DIVE and instance.enumerates):
            return 1.0
        if role in (Role.POLISHER, Role.NEIGHBOURHOODS) and (self.is_closing or instance.options.search == "lns"):
            return tuning.FAVOURED_WEIGHT
        if self._is_end_in_sight(worker):
            return tuning.MOST_WEIGHT
        if self._is_on_its_way_down(worker):
            return 1.0
        if self._is_on_trial(worker):
            after, weight = tuning.EARLY_TRIAL if worker.is_learning_rival else tuning.LATE_TRIAL
            return weight if self._has_waited(after) else 0.0
        if not self._has_waited(tuning.HEAD_START_SECONDS):
            return 0.0
        if role is Role.DEEPENER and self._elapsed < tuning.LONG_RUN_SECONDS:
            return 0.0  # even on a spare core, since a poor early incumbent makes any ceiling look low
        usual = self._usual_weight(worker)
        reward = tuning.LATE_REWARD if self._is_long_run and role.improves else 0
        earned = (1 + reward) * self._promise(worker) / (1 + self._promise(self.leader))
        weight = usual * self._lead(worker) ** 2 + min(earned, tuning.MOST_EARNED * usual)
        return min(weight, tuning.MOST_WEIGHT + reward)

    def _usual_weight(self, worker: Worker) -> float:
        seconds, weight = tuning.FIRST_TURN
        is_untried = worker.spent < seconds * self.instance.traits.slowness
        if self._is_long_run and worker.role in (Role.CHALLENGER, Role.RESERVE) and is_untried:
            return weight
        early, late = tuning.WEIGHTS[worker.role.name]
        return late if self._is_long_run or self._is_leader_far_off() else early

    def _has_waited(self, seconds: float) -> bool:
        return self._is_long_run or self._elapsed >= seconds * self.instance.traits.slowness

    @property
    def _is_long_run(self) -> bool:
        """With a spare core, the leader loses nothing to the others, so they need not wait."""
        return self.has_spare_core or self._elapsed >= tuning.LONG_RUN_SECONDS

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
        return leaders / own if worker.role.challenges and 0 < own < leaders < inf else 1.0

    def _is_on_trial(self, worker: Worker) -> bool:
        """An engine's first second is worth more than any rule that guesses how it would do.

        A second CP-SAT gets no trial, which would cost the first more proofs than it wins. But under an objective, a
        leader that has no solution yet is far from a proof.
        """
        end = 2 * worker.loaded_at + tuning.TRIAL_SECONDS
        if not worker.learns:
            end = min(end, tuning.LONGEST_TRIAL_SECONDS * self.instance.traits.slowness)
        has_trial = worker.role is Role.RIVAL or (worker.role is Role.CHALLENGER and not worker.learns)
        has_trial |= worker.role is Role.SEEKER and worker.learns and self.instance.objective is not None
        return has_trial and worker.spent < end

    def _is_leader_far_off(self) -> bool:
        """Branch-and-cut seldom closes a wide gap. CP-SAT often does, all at once, so its gap says nothing."""
        leader = self.leader
        has_shown_its_gap = leader.bound > self.instance.least_cost or leader.nodes > 1
        is_wide = not self._gap(leader) < tuning.WIDE_GAP * abs(self.best_cost)
        return self._has_learning_rival and is_wide and (has_shown_its_gap or leader.spent > tuning.ROOT_SECONDS)

    def _is_on_its_way_down(self, worker: Worker) -> bool:
        """A dive that hardly fails is about to find a first solution, however large the model."""
        is_smooth = worker.failures <= tuning.FEW_FAILURES * worker.nodes
        return worker.role is Role.DIVE and self.best_cost == inf and is_smooth

    @staticmethod
    def _is_end_in_sight(worker: Worker) -> bool:
        """Its guess is often too hopeful, so it is not believed for long."""
        seconds = tuning.END_IN_SIGHT_SECONDS
        return worker.explored * seconds > (1 - worker.explored) * worker.spent and worker.spent < 2 * seconds
