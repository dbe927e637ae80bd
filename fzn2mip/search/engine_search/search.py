"""The strategy that solves the whole problem on an engine: run it, ask recovery what next, and run it again."""

from __future__ import annotations

from dataclasses import replace

from fzn2mip.model.model import Values
from fzn2mip.model.store import Failure
from fzn2mip.runtime.events import Warned
from fzn2mip.runtime.log import log
from fzn2mip.search.configuration import Configuration, Role
from fzn2mip.search.engine_search.engine_run import EngineRun
from fzn2mip.search.engine_search.float_listing import lists_all_floats
from fzn2mip.search.engine_search.outcome import Ending
from fzn2mip.search.engine_search.recovery import Recovery, Retry, Stop
from fzn2mip.search.instance import Instance
from fzn2mip.search.strategy import UNLIMITED, Budget, Context, Exhausted, Progress, Renamed


class EngineSearch:
    def __init__(self, instance: Instance, configuration: Configuration) -> None:
        self.instance, self.configuration = instance, configuration
        self.recovery = Recovery(instance)
        self.obstacle = ""  # why it ended without a proof
        self._listed: list[Values] = []  # with floats, a new program must exclude them, or they come again a hair apart
        self._is_new = True

    def run(self, context: Context, budget: Budget) -> Progress:
        is_second_prover = self.configuration.role.challenges and self.configuration.threads == 1
        if self._is_new and context.best and is_second_prover:
            self.configuration = replace(self.configuration, guided=False)  # annotations lead to solutions, not proofs
        self._is_new = False
        while True:
            configuration = self.configuration
            try:
                is_as_given = configuration.role is Role.WITNESS
                instance = self.instance if is_as_given else self.instance.for_engine(configuration.engine)
            except Failure:
                context.send(Exhausted())
                return Progress.DONE
            outcome = EngineRun(instance, configuration, context, excluded=self._listed).solve(budget)
            if context.is_over:
                return Progress.DONE
            if instance.enumerates and instance.has_floats:
                self._listed += outcome.found
            match self.recovery.next(configuration, outcome):
                case Retry(changed, why):
                    self.configuration = changed
                    log(instance.options, f"{configuration}: {why}")
                    if changed.engine != configuration.engine:
                        context.send(Renamed(str(changed), changed.threads))
                    if outcome.ending is Ending.FAILED:
                        context.send(Warned(outcome.cause))
                case Stop() as stop:
                    return self._report(stop, instance, context)

    def _report(self, stop: Stop, instance: Instance, context: Context) -> Progress:
        if stop.error:
            raise stop.error
        if stop.obstacle:
            self.obstacle = stop.obstacle
            log(instance.options, f"{self.configuration} gives up: {stop.obstacle}")
        is_listing = isinstance(stop.message, Exhausted) and instance.enumerates
        if stop.message is not None and (
            not is_listing or lists_all_floats(instance, self._listed, context, self._ask)
        ):
            context.send(stop.message)
        return stop.progress

    def _ask(self, instance: Instance, context: Context) -> None:
        witness = Configuration(self.configuration.engine, self.configuration.profile, Role.WITNESS)
        EngineSearch(instance, witness).run(context, UNLIMITED)
