"""What a run tells its supervisor. Nothing here imports numpy, so that the supervisor stays light."""

from __future__ import annotations

from enum import StrEnum
from time import monotonic
from typing import Any, NamedTuple

from fzn2mip.errors import Fzn2MipError
from fzn2mip.options import Options


class Status(StrEnum):
    OPTIMAL = "OPTIMAL"  # the last solution is proved best
    ALL_SOLUTIONS = "ALL_SOLUTIONS"
    SATISFIED = "SATISFIED"  # there is a solution, and no proof
    UNSATISFIABLE = "UNSATISFIABLE"
    UNBOUNDED = "UNBOUNDED"
    UNKNOWN = "UNKNOWN"


class Request(NamedTuple):
    path: str
    options: Options
    structured: bool = False  # solutions as Python values, not as FlatZinc text
    names: dict[str, str] | None = None  # for a written program: what the MiniZinc model calls the flat variables
    began: float = 0.0  # on the monotonic clock; the supervisor sets it
    # The function that takes the request and emits events. It goes by name, so that only its own process imports it.
    worker: str = "fzn2mip.search.coordinator.coordinate"


class Found(NamedTuple):
    """A checked solution: a new one, or a better one."""

    solution: Any
    objective: int | float | None


class Statistics(NamedTuple):
    values: dict[str, int | float | str]


class Warned(NamedTuple):
    text: str


class Pending(NamedTuple):
    """A warning to give only if the run is cut short from here on."""

    text: str


class Failed(NamedTuple):
    error: Fzn2MipError


class Ended(NamedTuple):
    status: Status


Event = Found | Statistics | Warned | Pending | Failed | Ended


class Tally:
    """The statistics of a run, from its events."""

    def __init__(self, began: float) -> None:
        self._began = began
        counters = ("nSolutions", "nodes", "mipColumns", "mipRows", "mipNonzeros", "lazyCuts", "separationTime")
        self._values: dict[str, Any] = dict.fromkeys(counters, 0)

    def add(self, event: Event) -> None:
        if isinstance(event, Statistics):
            self._values |= event.values
        elif isinstance(event, Found):
            self._values["nSolutions"] += 1
            if event.objective is not None:
                self._values["objective"] = event.objective

    def statistics(self) -> dict[str, Any]:
        elapsed = monotonic() - self._began
        setting_up = self._values.get("initTime", elapsed)
        return self._values | {"initTime": setting_up, "solveTime": elapsed - setting_up}
