"""Runs strategies in forked processes, called lanes. When there are more lanes than cores, they take turns."""

from __future__ import annotations

import contextlib
import gc
import mmap
import os
import select
import signal
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import NamedTuple

from fzn2mip.errors import EngineError, Fzn2MipError
from fzn2mip.model.intset import Number
from fzn2mip.search.board import Board
from fzn2mip.search.channel import Receiver, send
from fzn2mip.search.events import Failed, Warned
from fzn2mip.search.job import Job
from fzn2mip.search.link import Bounded, Link, Message, Offered, Progressed

_TURN_SECONDS = 0.1
# A lane that expects to finish within this time gets this weight.
_SECONDS_IN_SIGHT = 6.0
_FINISHING_WEIGHT = 6.0
_LEAST_NEARNESS = 0.3


@dataclass
class Lane:
    name: str
    run: Callable[[Link], None]
    weight: float = 1.0  # its share of the time, against the others'
    head_start: float = 0.0  # seconds that it is taken to have had already, which delays its first turn
    patience: float = inf  # its weight halves after this many of its own seconds without a better solution
    sprint: float = 0.0  # its weight is doubled for this many of its first seconds
    needs_solution: bool = False  # it can only improve on one, and prove nothing
    essential: bool = False  # the user asked for it, so its refusal ends the run


class _WantsBest(NamedTuple):
    pass


class _Retired(NamedTuple):
    """The lane ended by itself."""


class _LaneLink(Link):
    def __init__(self, job: Job, board: Board, news: mmap.mmap, outbox: int, inbox: int) -> None:
        super().__init__(job)
        self.best, self.best_cost = board.best, board.best_cost
        self._news, self._seen = news, news[:]
        self._outbox, self._inbox = outbox, Receiver(inbox)

    def send(self, message: Message | _WantsBest | _Retired) -> None:
        send(self._outbox, message)

    def refresh(self) -> None:
        if self._news[:] != self._seen:
            self._seen = self._news[:]
            self.send(_WantsBest())
            self.best, self.best_cost = self._inbox.wait_for_one()


class _Runner:
    """A lane's process, which is forked at its first turn."""

    def __init__(self, lane: Lane) -> None:
        self.lane = lane
        self.pid = 0
        self.running = self.wants_best = self.retired = False
        self.charged = lane.head_start / lane.weight  # its time so far, over its weight
        self.seconds = self.fruitless = self.done = 0.0
        self.bound: Number = -inf

    def charge(self, seconds: float, promise: float) -> None:
        self.seconds += seconds
        self.fruitless += seconds
        in_sight = self.done * _SECONDS_IN_SIGHT > (1 - self.done) * self.seconds and self.fruitless < _SECONDS_IN_SIGHT
        weight = (
            _FINISHING_WEIGHT if in_sight else promise * self.lane.weight / (1 + self.fruitless / self.lane.patience)
        )
        self.charged += seconds / (2 * weight if self.seconds < self.lane.sprint else weight)

    def start(self, job: Job, board: Board, news: mmap.mmap) -> None:
        messages, outbox = os.pipe()
        inbox, self.replies = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            try:
                _run_lane(self.lane, _LaneLink(job, board, news, outbox, inbox), board.options.verbose)
            finally:
                os._exit(0)
        os.close(outbox)
        os.close(inbox)
        self.receiver = Receiver(messages)
        self.running = True

    def set_running(self, running: bool) -> None:
        if running != self.running:
            self.running = running
            os.kill(self.pid, signal.SIGCONT if running else signal.SIGSTOP)


def _run_lane(lane: Lane, link: _LaneLink, verbose: bool) -> None:
    gc.freeze()
    gc.set_threshold(200_000)
    gc.enable()
    try:
        lane.run(link)
        link.send(_Retired())
    except Fzn2MipError as error:
        link.send(Failed(error))
    except Exception as error:
        if verbose:
            traceback.print_exc()
        link.send(Failed(EngineError(f"{lane.name} failed: {type(error).__name__}: {error}")))


class Portfolio:
    def __init__(self, job: Job, board: Board, lanes: list[Lane]) -> None:
        self.job = job
        self.board = board
        self.runners = [_Runner(lane) for lane in lanes]
        self.error: Fzn2MipError | None = None
        self._news = mmap.mmap(-1, 8)  # changes with the best solution

    def run(self) -> None:
        """Until the board raises Finished."""
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
        while chosen := self._next_turn():
            for runner in self.runners:
                if runner.pid:
                    runner.set_running(runner in chosen)
                elif runner in chosen:
                    runner.start(self.job, self.board, self._news)
            began = monotonic()
            self._relay(began + _TURN_SECONDS)
            promises = self._promises()
            for runner in chosen:
                runner.charge(monotonic() - began, promises.get(runner, 1.0))
        if self.error and self.board.best is None:
            raise self.error
        self.board.give_up()

    def _promises(self) -> dict[_Runner, float]:
        """The lanes that work on a proof share their time by how near their bounds are to the best solution."""
        gaps = {r: self.board.best_cost - r.bound for r in self.runners if r.lane.patience == inf}
        gaps = {runner: gap for runner, gap in gaps.items() if 0 < gap < inf}
        least = min(gaps.values(), default=0)
        nearness = {runner: max(_LEAST_NEARNESS, (least / gap) ** 2) for runner, gap in gaps.items()}
        scale = sum(r.lane.weight for r in gaps) / (sum(r.lane.weight * nearness[r] for r in gaps) or 1)
        return {runner: scale * share for runner, share in nearness.items()}

    def _next_turn(self) -> list[_Runner]:
        ready = [r for r in self.runners if self.board.best is not None or not r.lane.needs_solution]
        if self.board.options.time_limit is None and all(r.lane.needs_solution for r in ready):
            return []  # nothing would ever end the run
        least = min((runner.charged for runner in ready), default=0)
        for runner in self.runners:
            if runner not in ready:
                runner.charged = max(runner.charged, least)
        return sorted(ready, key=lambda runner: runner.charged)[: self.job.options.parallel]

    def _relay(self, until: float) -> None:
        started = {runner.receiver: runner for runner in self.runners if runner.pid}
        while (left := until - monotonic()) > 0:
            for runner in started.values():
                # A suspended lane could not empty the pipe.
                if runner.wants_best and runner.running:
                    runner.wants_best = False
                    with contextlib.suppress(BrokenPipeError):
                        send(runner.replies, (self.board.best, self.board.best_cost))
            for receiver in select.select(list(started), [], [], left)[0]:
                runner = started[receiver]
                for message in receiver.read():
                    self._handle(runner, message)
                if receiver.closed:
                    self._bury(runner)
                    return

    def _handle(self, runner: _Runner, message: Message | _WantsBest | _Retired) -> None:
        if isinstance(message, _WantsBest):
            runner.wants_best = True
        elif isinstance(message, Progressed):
            runner.done = message.share
        elif isinstance(message, _Retired):
            runner.retired = True
        elif isinstance(message, Failed) and not runner.lane.essential:
            runner.retired = True
            self._lose(message.error)
        else:
            before = self.board.solution_count
            if isinstance(message, Bounded):
                runner.bound = message.cost
            self.board.handle(runner.lane.name, message)
            if isinstance(message, Offered) and self.board.solution_count > before:
                runner.fruitless = 0.0
                self._news[:] = self.board.solution_count.to_bytes(8)

    def _bury(self, runner: _Runner) -> None:
        self.runners.remove(runner)
        os.kill(runner.pid, signal.SIGCONT)
        code = os.waitstatus_to_exitcode(os.waitpid(runner.pid, 0)[1])
        if not runner.retired:
            cause = signal.Signals(-code).name if code < 0 else f"exit code {code}"
            self._lose(EngineError(f"{runner.lane.name} crashed ({cause})"))

    def _lose(self, error: Fzn2MipError) -> None:
        if self.error and str(self.error) == str(error):
            return
        self.error = self.error or error
        if self.board.best is not None or any(not r.retired and not r.lane.needs_solution for r in self.runners):
            self.board.emit(Warned(str(error)))
