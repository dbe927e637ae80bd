"""Shares the cores out by the clock. Each entry is a process, which is suspended between its turns."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf
from time import monotonic
from typing import NoReturn

from fzn2mip.runtime.lanes import Lane, Line, Retired, Track
from fzn2mip.search.job import Job
from fzn2mip.search.link import Link, Message
from fzn2mip.search.planning.standings import Standing, Standings

_TURN_SECONDS = 0.1
# The leader has one core to itself for this long, in which it closes most of the models that it ever does.
# A large model takes it longer to get going.
_OPENING_SECONDS, _MENTIONS_A_SECOND = 1.5, 50_000


class _LaneLink(Link):
    def __init__(self, job: Job, line: Line) -> None:
        super().__init__(job)
        self.line = line

    def send(self, message: Message) -> None:
        self.line.send(message)

    def refresh(self) -> None:
        if (news := self.line.news()) and news[1] < self.best_cost:
            self.best, self.best_cost = news


def _run_linked(job: Job, run: Callable[[Link, float], bool], line: Line) -> None:
    link = _LaneLink(job, line)
    link.refresh()
    run(link, inf)


def take_turns(job: Job, standings: Standings) -> NoReturn:
    """Until the board raises Finished."""
    board, leader, cores = standings.board, standings.leader, job.options.parallel
    opening = _OPENING_SECONDS + job.traits.size / _MENTIONS_A_SECOND
    lanes = {each: Lane(each.entry.name, partial(_run_linked, job, each.entry.run)) for each in standings.running}
    standing_of = {lane: each for each, lane in lanes.items()}
    charged = dict.fromkeys(lanes, 0.0)  # each one's time, over its weights
    with Track(job.options.verbose) as track:
        track.publish((board.best, board.best_cost))
        while ready := standings.ready():
            is_opening = leader in ready and leader.spent < opening and all(each.entry.weight < 1 for each in ready[1:])
            chosen, began = _choose(ready, leader if is_opening or cores > 1 else None, charged, cores), monotonic()
            for lane, message in track.turn([lanes[each] for each in chosen], _TURN_SECONDS):
                before = board.best_cost
                if isinstance(message, Retired):
                    standings.retire(standing_of[lane], message.error)
                else:
                    standings.handle(standing_of[lane], message)
                if board.best_cost < before:
                    track.publish((board.best, board.best_cost))
            for each in chosen:
                each.spent += (seconds := monotonic() - began)
                charged[each] += seconds / standings.weight(each)
            # Time in which one could not run is not owed to it later.
            least = min(charged[each] for each in (chosen if is_opening else ready))
            charged = {each: max(charge, least) for each, charge in charged.items()}
    standings.give_up()


def _choose(
    ready: list[Standing], first: Standing | None, charged: dict[Standing, float], cores: int
) -> list[Standing]:
    """After the one that comes `first`, those who are furthest behind, as long as there are cores."""
    chosen: list[Standing] = []
    for each in sorted(ready, key=lambda each: (each is not first, charged[each])):
        if each.entry.threads <= cores or not chosen:
            chosen.append(each)
            cores -= each.entry.threads
    return chosen
