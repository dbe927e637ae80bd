"""Shares the cores among the workers, until the shared state has a result.

By the clock, each worker is a process, which is suspended between its turns. A seeded run on one core must repeat, and
no engine can be suspended at the same point every time. So there the workers get counted work, in ever longer rounds.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from time import monotonic

from fzn2mip.errors import Fzn2MipError
from fzn2mip.runtime.events import Warned
from fzn2mip.runtime.lanes import Crash, Lane, Line, Retired, Track, collect_garbage_again, failure_of
from fzn2mip.search import tuning
from fzn2mip.search.configuration import Role
from fzn2mip.search.instance import Instance
from fzn2mip.search.portfolio import works_alone
from fzn2mip.search.shared_state import LocalContext, Result, SharedState
from fzn2mip.search.shares import Shares, Worker
from fzn2mip.search.strategy import UNLIMITED, Budget, Context, Message, Progress, Strategy


class Scheduler:
    def __init__(self, instance: Instance, state: SharedState, workers: list[Worker]) -> None:
        """The leader comes first."""
        self.instance, self.state, self.running = instance, state, list(workers)
        self.leader = workers[0]
        self.shares = Shares(instance, workers, state.best_cost)
        self._error: Fzn2MipError | None = None

    def run(self) -> Result:
        options = self.instance.options
        if options.seed is not None and options.parallel == 1 and len(self.running) > 1 and not self.instance.is_fixed:
            self._by_counted_work()
        else:
            self._by_the_clock()
        if self.state.result is None and self._error and self.state.best is None:
            raise self._error
        return self.state.result or self.state.give_up()

    def _by_the_clock(self) -> None:
        state, options = self.state, self.instance.options
        lanes = {worker: Lane(worker.name, partial(_run_in_lane, worker.strategy)) for worker in self.running}
        worker_of = {lane: worker for worker, lane in lanes.items()}
        with Track(options.verbose) as track:
            track.publish((state.best, state.best_cost))
            while ready := self._ready():
                track.drop(lanes[worker] for worker in self.running if self._is_over_for(worker))
                self.shares.is_closing = state.share_of_time_left < tuning.CLOSING_STRETCH
                weights = {worker: weight for worker in ready if (weight := self.shares.weight(worker))}
                weights = weights or dict.fromkeys(ready, 1.0)
                owners = self._owners(weights)
                chosen = _fitting([*owners, *sorted(weights, key=lambda each: -each.credit)], options.parallel)
                began = monotonic()
                for lane, message in track.turn([lanes[worker] for worker in chosen], tuning.TURN_SECONDS):
                    before = state.best_cost
                    if isinstance(message, Retired):
                        self._retire(worker_of[lane], message.error)
                    else:
                        self._deliver(worker_of[lane], message)
                    if state.result:
                        return
                    if state.best_cost < before:
                        track.publish((state.best, state.best_cost))
                _settle(chosen, {each: weights[each] for each in weights if each not in owners}, monotonic() - began)

    def _by_counted_work(self) -> None:
        collect_garbage_again()
        work = tuning.FIRST_ROUND
        while self._ready():
            for worker in list(self.running):
                if worker not in self._ready():
                    continue
                if self.running == [worker] and not worker.role.improves:
                    self._run_here(worker, UNLIMITED)
                elif (weight := self.shares.weight(worker)) or not self._can_wait(worker):
                    self._run_here(worker, Budget(work=work * (weight or tuning.WAITING_WEIGHT)))
            work *= tuning.ROUND_GROWTH

    def _can_wait(self, worker: Worker) -> bool:
        """A short round would only load it. But once the leader has given up, nothing else may be left to run."""
        is_late = worker.role in (Role.RESERVE, Role.DEEPENER, Role.SEEKER, Role.EXPLORER)
        return is_late and self.leader in self.running

    def _run_here(self, worker: Worker, budget: Budget) -> None:
        worker.charge(budget.work)
        try:
            progress = worker.strategy.run(LocalContext(self.state, partial(self._deliver, worker)), budget)
        except Exception as error:
            self._retire(worker, failure_of(worker.name, error, self.instance.options.verbose))
        else:
            worker.closed = 0.0  # it depends on when the engine happened to report
            if progress is Progress.DONE:
                self._retire(worker)

    def _ready(self) -> list[Worker]:
        """Those that can use a turn. None, if the search is over or they could never end it."""
        useful = [worker for worker in self.running if not self._is_over_for(worker)]
        can_prove = any(not worker.role.improves for worker in useful)
        if self.state.result or not (can_prove or self.instance.options.time_limit):
            return []
        return [worker for worker in useful if self.state.best is not None or not worker.role.improves]

    def _is_over_for(self, worker: Worker) -> bool:
        return worker.role is Role.SEEKER and self.state.best is not None

    def _owners(self, workers: Iterable[Worker]) -> list[Worker]:
        """Those that keep their cores all the time, since the plan has left one for the others."""
        if not self.shares.has_spare_core:
            return []
        return [worker for worker in workers if worker is self.leader or worker.threads > 1]

    def _deliver(self, worker: Worker, message: Message) -> None:
        self.shares.observe(worker, message)
        self.state.handle(worker.name, message)

    def _retire(self, worker: Worker, error: Fzn2MipError | None = None) -> None:
        self.running.remove(worker)
        if error is None or self.state.result:
            return
        options = self.instance.options
        was_asked_for = worker is self.leader and (options.engine != "auto" or works_alone(options))
        if was_asked_for and not isinstance(error, Crash):
            raise error
        self._error = self._error or error
        if self.state.best is not None or self._ready():
            self.state.handle(worker.name, Warned(str(error)))


def _fitting(workers: list[Worker], cores: int) -> list[Worker]:
    """Those for which there are cores, in this order."""
    chosen: list[Worker] = []
    for worker in dict.fromkeys(workers):
        if worker.threads <= cores:
            chosen.append(worker)
            cores -= worker.threads
    return chosen


def _settle(chosen: list[Worker], weights: dict[Worker, float], seconds: float) -> None:
    """After a turn. Of those that take turns, each is owed its share of the time that any of them got."""
    shared = seconds * sum(worker in weights for worker in chosen) / (sum(weights.values()) or 1)
    for worker in chosen:
        worker.charge(seconds)
    for worker, weight in weights.items():
        credit = worker.credit + weight * shared - (seconds if worker in chosen else 0)
        worker.credit = max(-tuning.MOST_CREDIT_SECONDS, min(tuning.MOST_CREDIT_SECONDS, credit))


class _LaneContext(Context):
    def __init__(self, line: Line) -> None:
        self._line = line
        self.refresh()

    def send(self, message: Message) -> None:
        self._line.send(message)

    def refresh(self) -> None:
        if (news := self._line.news()) and news[1] < self.best_cost:
            self.best, self.best_cost = news


def _run_in_lane(strategy: Strategy, line: Line) -> None:
    strategy.run(_LaneContext(line), UNLIMITED)
