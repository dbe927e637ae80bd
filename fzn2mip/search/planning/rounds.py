"""Shares one core out by counted work in place of the clock, so that a seeded run repeats.

An engine cannot be suspended at a point that is the same in every run. It stops at its own work limit, and starts
again from the best solution. Each round is far longer than the last, so that little is lost by that.
"""

from __future__ import annotations

from math import inf
from typing import NoReturn

from fzn2mip.errors import Fzn2MipError
from fzn2mip.search.board import DirectLink
from fzn2mip.search.job import Job
from fzn2mip.search.link import Message
from fzn2mip.search.planning.standings import Standing, Standings

_FIRST_ROUND = 2.0
_GROWTH = 10


class _RoundLink(DirectLink):
    def __init__(self, job: Job, standings: Standings, standing: Standing) -> None:
        super().__init__(job, standings.board, standing.entry.name)
        self.standings, self.standing = standings, standing

    def send(self, message: Message) -> None:
        self.standings.handle(self.standing, message)


def run_rounds(job: Job, standings: Standings) -> NoReturn:
    """Until the board raises Finished."""
    links = {each: _RoundLink(job, standings, each) for each in standings.running}
    work = _FIRST_ROUND
    while standings.ready():
        for each in list(links):
            if each in standings.ready():
                is_last = standings.running == [each] and not each.entry.needs_solution
                share = inf if is_last else work * standings.weight(each)
                links[each].refresh()
                each.spent += share
                try:
                    if not each.entry.run(links[each], share):
                        standings.retire(each)
                except Fzn2MipError as error:
                    standings.retire(each, error)
        work *= _GROWTH
    standings.give_up()
