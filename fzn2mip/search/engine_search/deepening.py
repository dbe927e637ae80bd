"""Iterative deepening: search under a low ceiling on the cost, and raise the ceiling each time that it is refuted.

A plan of at most 100 steps may need only 16. Under a ceiling of 20, presolve removes most of the program, and the
engine soon proves an optimum that it would otherwise creep down to, a step at a time.
"""

from __future__ import annotations

from math import inf

from fzn2mip.model.intset import Number
from fzn2mip.model.store import Failure
from fzn2mip.runtime.log import log
from fzn2mip.search import tuning
from fzn2mip.search.configuration import Configuration
from fzn2mip.search.engine_search.search import EngineSearch
from fzn2mip.search.instance import Instance
from fzn2mip.search.strategy import Bounded, Budget, Context, Exhausted, Message, Progress


class Deepening:
    def __init__(self, instance: Instance, configuration: Configuration) -> None:
        self.instance, self.configuration = instance, configuration
        self._floor = instance.least_cost  # nothing is cheaper
        self._step: Number = 0

    def run(self, context: Context, budget: Budget) -> Progress:
        instance = self.instance
        while instance.objective and not context.is_over:
            context.refresh()
            highest = min(instance.beating(context.best_cost), instance.most_cost)
            if highest == inf:
                break
            self._step = self._step or max(1, (highest - self._floor) // tuning.FIRST_CEILING_PARTS)
            ceiling = self._floor + self._step
            if ceiling >= highest or not self._shrinks(ceiling, highest):
                break
            log(
                instance.options, f"{self.configuration}: searching no further than {instance.objective.sign * ceiling}"
            )
            capped = _Capped(context, self._floor, ceiling)
            progress = EngineSearch(instance, self.configuration).run(capped, budget)
            if not capped.is_exhausted:
                return progress
            self._floor, self._step = capped.best_cost, 2 * self._step
        return Progress.DONE

    def _shrinks(self, ceiling: Number, highest: Number) -> bool:
        """Whether the ceiling leaves a far smaller model than the other provers have. If not, they do as well."""
        try:
            low, high = (self.instance.costing_at_most(cost).store.entropy() for cost in (ceiling, highest))
        except Failure:
            return True
        return low < tuning.SHRUNK * high


class _Capped(Context):
    """As if a solution just above the ceiling were known. To find none better then proves a bound."""

    def __init__(self, outer: Context, floor: Number, ceiling: Number) -> None:
        self._outer, self._floor, self.best_cost = outer, floor, ceiling + 1
        self.is_exhausted = False

    def send(self, message: Message) -> None:
        match message:
            case Exhausted(engine):
                self.is_exhausted, message = True, Bounded(self.best_cost, engine)
            case Bounded(cost, engine):
                message = Bounded(max(cost, self._floor), engine)  # it replaces the bound from the last ceiling
        self._outer.send(message)
        self.is_over |= self._outer.is_over

    def refresh(self) -> None:
        self._outer.refresh()
        # Once another search has come below the ceiling, all of them get the smaller model.
        self.is_over |= self._outer.is_over or self._outer.best_cost < self.best_cost
