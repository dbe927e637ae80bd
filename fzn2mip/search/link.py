"""A strategy's line to the rest of the search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf
from typing import NamedTuple

from fzn2mip.model.intset import Number
from fzn2mip.model.model import Values
from fzn2mip.runtime.events import Failed, Statistics, Warned
from fzn2mip.search.job import Job


class Offered(NamedTuple):
    """A solution that passed the check."""

    values: Values
    cost: Number


class Bounded(NamedTuple):
    """No solution costs less. It replaces the sender's earlier bound."""

    cost: Number
    engine: str = ""  # whose word it is; "" for propagation


class Exhausted(NamedTuple):
    """There is no new or better solution than those that the sender has offered or seen."""

    engine: str = ""  # whose word it is; "" for propagation


class Unbounded(NamedTuple):
    """There are solutions of every cost."""


class Satisfied(NamedTuple):
    """The best solution is within the gap that the user allows."""


class Counted(NamedTuple):
    """The sender's totals so far, which add up over all senders."""

    values: dict[str, int | float]


class Progressed(NamedTuple):
    """The sender guesses that this share of its search is done."""

    share: float


Message = Offered | Bounded | Exhausted | Unbounded | Satisfied | Counted | Progressed | Statistics | Warned | Failed


class Link(ABC):
    def __init__(self, job: Job) -> None:
        self.job = job
        self.problem = job.problem
        self.best: Values | None = None
        self.best_cost: Number = inf

    @abstractmethod
    def send(self, message: Message) -> None: ...

    @abstractmethod
    def refresh(self) -> None:
        """Learn the best solution that anyone has. Cheap when there is no news."""

    def offer(self, values: Values) -> str | None:
        """Check an assignment against the model as it was read, and pass it on if it holds; else say what it breaks."""
        self.job.reduced.restore(values)
        self.problem.fill_aliases(values)
        fault = self.problem.first_fault(values)
        if fault is None:
            cost = self.problem.objective.cost(values) if self.problem.objective else 0
            if cost < self.best_cost:
                self.best, self.best_cost = values, cost
            self.send(Offered(values, cost))
        return fault
