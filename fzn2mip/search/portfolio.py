"""Runs strategies in forked processes, called lanes. When there are more lanes than cores, they take turns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf

from fzn2mip.errors import Fzn2MipError
from fzn2mip.runtime import lanes as lanes_
from fzn2mip.runtime.events import Warned
from fzn2mip.runtime.lanes import Line, Retired, Track
from fzn2mip.search.board import Board
from fzn2mip.search.job import Job
from fzn2mip.search.link import Link, Message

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


class _LaneLink(Link):
    def __init__(self, job: Job, line: Line) -> None:
        super().__init__(job)
        self.line = line

    def send(self, message: Message) -> None:
        self.line.send(message)

    def refresh(self) -> None:
        if (news := self.line.news()) and news[1] < self.best_cost:
            self.best, self.best_cost = news


def _run_linked(job: Job, run: Callable[[Link], None], line: Line) -> None:
    link = _LaneLink(job, line)
    link.refresh()
    run(link)


class Portfolio:
    def __init__(self, job: Job, board: Board, lanes: list[Lane]) -> None:
        self.job = job
        self.board = board
        self.entries = {lanes_.Lane(lane.name, partial(_run_linked, job, lane.run)): lane for lane in lanes}
        self.charged = dict.fromkeys(self.entries, 0.0)
        self.error: Fzn2MipError | None = None

    def run(self) -> None:
        """Until the board raises Finished."""
        board = self.board
        with Track(board.options.verbose) as track:
            track.publish((board.best, board.best_cost))
            while chosen := self._next_turn():
                for lane in chosen:
                    self.charged[lane] += _TURN_SECONDS / self.entries[lane].weight
                for lane, message in track.turn(chosen, _TURN_SECONDS):
                    before = board.solution_count
                    if not isinstance(message, Retired):
                        board.handle(lane.name, message)
                    elif self.entries.pop(lane).essential and message.error:
                        self._lose(message.error, True)
                    elif message.error:
                        self._lose(message.error, False)
                    if board.solution_count > before:
                        track.publish((board.best, board.best_cost))
        if self.error and board.best is None:
            raise self.error
        board.give_up()

    def _next_turn(self) -> list[lanes_.Lane]:
        ready = [lane for lane, entry in self.entries.items() if self.board.best or not entry.needs_solution]
        if self.board.options.time_limit is None and all(self.entries[lane].needs_solution for lane in ready):
            return []  # nothing would ever end the run
        return sorted(ready, key=self.charged.__getitem__)[: self.job.options.parallel]

    def _lose(self, error: Fzn2MipError, essential: bool) -> None:
        if essential and "crashed" not in str(error):
            raise error
        if self.error and str(self.error) == str(error):
            return
        self.error = self.error or error
        if self.board.best is not None or any(not entry.needs_solution for entry in self.entries.values()):
            self.board.emit(Warned(str(error)))
