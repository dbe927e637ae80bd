"""Keeps the best solution and the bounds, and decides when the run is over and with which status."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, inf
from typing import NoReturn

from fzn2mip.constraints.binding import Problem
from fzn2mip.flatzinc import format_solution, solution_values
from fzn2mip.model.intset import Number
from fzn2mip.model.model import Values
from fzn2mip.runtime.events import Event, Failed, Found, Request, Statistics, Status, Warned
from fzn2mip.search.job import Job, lists_solutions
from fzn2mip.search.link import Bounded, Counted, Exhausted, Link, Message, Offered, Satisfied, Unbounded
from fzn2mip.search.log import log


class Finished(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class Proved(Finished):
    """Nothing new or better is left, on the word of `engine`, or of propagation if that is empty."""

    def __init__(self, status: Status, board: Board, engine: str) -> None:
        super().__init__(status)
        self.board, self.engine = board, engine


class Board:
    def __init__(self, problem: Problem, request: Request, emit: Callable[[Event], None]) -> None:
        self.problem = problem
        self.options = request.options
        self.structured = request.structured
        self.emit = emit
        self.best: Values | None = None
        self.best_cost: Number = inf
        self.solution_count = 0
        self._enumerates = lists_solutions(problem, request.options)
        self._listed: set[tuple[Number, ...]] = set()
        self._bounds: dict[str, Bounded] = {}
        self._counts: dict[str, dict[str, int | float]] = {}

    def log(self, text: str) -> None:
        log(self.options, text)

    def handle(self, sender: str, message: Message) -> None:
        """Raises Finished when the run is over."""
        match message:
            case Offered(values, cost):
                self._take(sender, values, cost)
            case Bounded():
                self._bounds[sender] = message
                self._compare_with_bound(sender)
            case Exhausted(engine):
                self.log(f"{sender} completed the search")
                self.conclude(engine)
            case Unbounded():
                raise Finished(Status.UNBOUNDED)
            case Satisfied():
                self.give_up()
            case Counted(values):
                self._counts[sender] = values
                self.emit(Statistics({k: sum(c.get(k, 0) for c in self._counts.values()) for k in values}))
            case Statistics() | Warned():
                self.emit(message)
            case Failed(error):
                raise error

    def conclude(self, engine: str = "") -> NoReturn:
        """Nothing new or better is left."""
        if self.best is None:
            raise Proved(Status.UNSATISFIABLE, self, engine)
        if self.problem.objective is None:
            raise Proved(Status.ALL_SOLUTIONS, self, engine)
        self.emit(Statistics({"objectiveBound": self.problem.objective.sign * self.best_cost}))
        raise Proved(Status.OPTIMAL, self, engine)

    def forget_bounds(self) -> None:
        self._bounds.clear()

    def give_up(self) -> NoReturn:
        raise Finished(Status.UNKNOWN if self.best is None else Status.SATISFIED)

    def _take(self, sender: str, values: Values, cost: Number) -> None:
        objective, model = self.problem.objective, self.problem.model
        if self._enumerates:
            shown = tuple(map(_without_noise, (values[x] for x in self.problem.output_variables)))
            if shown in self._listed:
                return
            self._listed.add(shown)
        elif cost >= self.best_cost:
            return
        self.best, self.best_cost = values, cost
        self.solution_count += 1
        solution = (solution_values if self.structured else format_solution)(model, values)
        self.emit(Found(solution, objective.sign * cost if objective else None))
        if objective:
            self.log(f"{sender} found {objective.sign * cost}")
            # A bound that a checked solution beats was wrong.
            self._bounds = {name: bound for name, bound in self._bounds.items() if self._rounded(bound.cost) <= cost}
            self._compare_with_bound(sender)
        elif not self._enumerates or self.solution_count == self.options.num_solutions:
            self.log(f"{sender} found a solution")
            raise Finished(Status.SATISFIED)

    def _rounded(self, bound: Number) -> Number:
        """Less the engines' tolerance, and then whole if the objective is."""
        goal = self.problem.model.goal
        if isinstance(bound, int) or abs(bound) == inf:
            return bound
        margin = 1e-6 * max(1.0, abs(bound))
        return bound - margin if goal.objective and goal.objective.kind == "float" else ceil(bound - max(margin, 1e-3))

    def _compare_with_bound(self, sender: str) -> None:
        objective = self.problem.objective
        highest = max(self._bounds.values(), default=Bounded(-inf))
        bound = self._rounded(highest.cost)
        if objective is None or abs(bound) == inf:
            return
        gap = self.best_cost - bound
        if gap <= 0:
            self.log(f"{sender} closed the gap")
            self.conclude(highest.engine)
        self.emit(Statistics({"objectiveBound": objective.sign * bound}))
        allowed = max(self.options.absolute_gap or 0, (self.options.relative_gap or 0) * abs(self.best_cost))
        if self.best is not None and gap <= allowed:
            self.give_up()


def _without_noise(value: Number) -> Number:
    """Two engines give the same float a hair apart."""
    return float(f"{value:.11g}") if isinstance(value, float) else value


class DirectLink(Link):
    """For a strategy that runs in the board's own process."""

    def __init__(self, job: Job, board: Board, name: str) -> None:
        super().__init__(job)
        self.board = board
        self.name = name

    def send(self, message: Message) -> None:
        self.board.handle(self.name, message)

    def refresh(self) -> None:
        self.best, self.best_cost = self.board.best, self.board.best_cost
