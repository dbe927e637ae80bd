"""Engines that stand in for each other: the next one runs if one cannot take the model, or cannot prove anything."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from fzn2mip import engines
from fzn2mip.engines.engine import Limits
from fzn2mip.errors import EngineError, UnsupportedError
from fzn2mip.model.store import Failure
from fzn2mip.runtime.events import Warned
from fzn2mip.search.engine_runs.attempt import Setup
from fzn2mip.search.engine_runs.relax import Relax
from fzn2mip.search.job import Job
from fzn2mip.search.link import Exhausted, Link
from fzn2mip.search.log import log


class Relay:
    def __init__(
        self, job: Job, setups: Sequence[Setup], climb: bool = False, leads: bool = True, reloads: bool = False
    ) -> None:
        self.job = job
        self.setups = list(setups)
        self.climb, self.reloads = climb, reloads
        self.leads = leads  # a challenger that cannot take the model ends in silence
        self._relax: Relax | None = None

    def run(self, link: Link, work: float = inf) -> bool:
        """Whether it only ran out of work."""
        while True:
            setup, is_last = self.setups[0], len(self.setups) == 1
            try:
                relax = self._relax = self._relax or self._begin(setup, link, is_resumed=work < inf)
                relax.run(link, Limits(work=work))
                if is_last or not relax.is_stuck:
                    if relax.is_stuck and self.leads:
                        link.send(
                            Warned(f"{relax.setup.engine} cannot prove anything about this model: {relax.obstacle}")
                        )
                    return relax.is_paused
                cause = relax.obstacle
            except Failure:
                link.send(Exhausted())
                return False
            except UnsupportedError as refusal:
                if is_last and self.leads:
                    raise
                cause = str(refusal)
            except EngineError as error:
                if is_last:
                    raise
                link.send(Warned(cause := str(error)))
            log(self.job.options, f"{setup} gives way: {cause}")
            if is_last:
                return False
            self.setups, self._relax = self.setups[1:], None

    def _begin(self, setup: Setup, link: Link, is_resumed: bool) -> Relax:
        """Raises Failure."""
        job = self.job
        if not engines.FEATURES[setup.engine].exact:
            job = link.job = job.strengthened  # its solutions lack the variables that went into tables
        elif link.best and not self.leads:
            setup = setup._replace(guided=False)  # a challenger follows the annotations only to a first solution
        return Relax(job, setup, self.climb, reports=self.leads, reloads=self.reloads and not is_resumed)
