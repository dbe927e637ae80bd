"""How each entry has done so far, and the share of the core that it has earned by that."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NoReturn

from fzn2mip.errors import Fzn2MipError
from fzn2mip.model.intset import Number
from fzn2mip.runtime.events import Warned
from fzn2mip.runtime.lanes import Crash
from fzn2mip.search.board import Board
from fzn2mip.search.job import Job
from fzn2mip.search.link import Bounded, Message, Progressed
from fzn2mip.search.planning.plan import Entry

# Weights, against the leader's 1.
_AFTER_TRIAL = 0.25  # of the entry's own, if it shows nothing
_IMPROVING = 0.6
_MOST = 2.0
_WIDE_GAP = 0.3  # of the best cost
# Seconds of an entry's own time.
_PATIENCE = 0.7  # for which a better solution counts as evidence
_IN_SIGHT = 4.0  # to the end of its search


@dataclass(eq=False)
class Standing:
    entry: Entry
    bound: Number
    spent: float = 0.0
    improved_at: float = -inf  # of its own time
    explored: float = 0.0


class Standings:
    """It stands between the entries and the board, and so sees all the evidence."""

    def __init__(self, job: Job, board: Board, entries: list[Entry]) -> None:
        self.board = board
        self._least = job.least_cost
        self.running = [Standing(entry, self._least) for entry in entries]
        self.leader = self.running[0]
        self._holder: Standing | None = None  # of the best solution
        self._error: Fzn2MipError | None = None
        self._said: set[str] = set()

    def handle(self, standing: Standing, message: Message) -> None:
        """Raises Finished when the run is over."""
        if isinstance(message, Bounded):
            standing.bound = max(self._least, message.cost)
        elif isinstance(message, Progressed):
            standing.explored = message.share
        elif isinstance(message, Warned):
            if message.text in self._said:
                return
            self._said.add(message.text)
        before = self.board.best_cost
        self.board.handle(standing.entry.name, message)
        if self.board.best_cost < before:
            self._holder, standing.improved_at = standing, standing.spent

    def ready(self) -> list[Standing]:
        """Those that can use a turn. None, if they could never end the run."""
        found = [each for each in self.running if self.board.best is not None or not each.entry.needs_solution]
        is_endless = self.board.options.time_limit is None and all(each.entry.needs_solution for each in found)
        return [] if is_endless else found

    def weight(self, standing: Standing) -> float:
        entry = standing.entry
        resting = entry.weight * _AFTER_TRIAL
        earned = [entry.weight if standing.spent < entry.trial else resting]
        if standing is self._holder and standing.spent - standing.improved_at < _PATIENCE:
            earned.append(_IMPROVING)
        if standing.explored * _IN_SIGHT > (1 - standing.explored) * standing.spent and standing.spent < 2 * _IN_SIGHT:
            earned.append(_MOST)
        own_gap, leaders_gap = (self.board.best_cost - each.bound for each in (standing, self.leader))
        if 0 < own_gap < leaders_gap < inf:
            earned.append(min(_MOST, resting * (leaders_gap / own_gap) ** 2))
        if entry.relieves and not leaders_gap < _WIDE_GAP * abs(self.board.best_cost):
            earned.append(_IMPROVING)
        return entry.weight if standing is self.leader else max(earned)

    def retire(self, standing: Standing, error: Fzn2MipError | None = None) -> None:
        self.running.remove(standing)
        if error is None:
            return
        if standing.entry.essential and not isinstance(error, Crash):
            raise error
        self._error = self._error or error
        if self.board.best is not None or any(not each.entry.needs_solution for each in self.running):
            self.handle(standing, Warned(str(error)))

    def give_up(self) -> NoReturn:
        if self._error and self.board.best is None:
            raise self._error
        self.board.give_up()
