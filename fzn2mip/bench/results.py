"""The results file: JSON Lines, one run a line. docs/challenge.md describes the format."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from fzn2mip.errors import InputError, place
from fzn2mip.runtime.system import try_to_lock
from fzn2mip.textfile import read_text

VERSION = 1
SOLVED = ("OPTIMAL", "SAT", "UNSAT", "UNBOUNDED")
STATUSES = (*SOLVED, "FEASIBLE", "UNKNOWN", "ERROR", "TIMEOUT", "MEMOUT")

Key = tuple[str, str, int | None, int, float, int | None]


@dataclass
class Result:
    instance: str
    solver: str
    time_limit: float
    method: str
    seed: int | None = None
    repeat: int = 0
    memory_limit: int | None = None
    status: str = "UNKNOWN"
    objective: int | float | None = None
    bound: int | float | None = None
    seconds: float = 0.0
    solutions: list[list[Any]] = field(default_factory=list)  # each one's time and objective
    flatten_seconds: float | None = None
    solve_seconds: float | None = None
    cpu_seconds: float = 0.0
    peak_megabytes: float = 0.0
    statistics: dict[str, Any] = field(default_factory=dict)
    reference_status: str = ""
    reference_objective: int | float | None = None
    check: str = "unchecked"  # or valid, or invalid: what MiniZinc says to the last solution as data
    error: str = ""
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> Key:
        return self.instance, self.solver, self.seed, self.repeat, self.time_limit, self.memory_limit

    @property
    def has_solution(self) -> bool:
        return self.status in ("OPTIMAL", "SAT", "FEASIBLE")


_FIELDS = {each.name for each in fields(Result)}
_NUMBER, _MAYBE = (int, float), (int, float, type(None))
_TYPES: dict[str, Any] = {"instance": str, "solver": str, "time_limit": _NUMBER, "seconds": _NUMBER, "solutions": list}
_TYPES |= {"versions": dict}
_TYPES |= dict.fromkeys(("objective", "reference_objective", "seed", "repeat", "memory_limit"), _MAYBE)


def _is_cut_off(line: str) -> bool:
    try:
        json.loads(line)
    except ValueError:
        return line.startswith("{")
    return False


def read_results(path: str) -> list[Result]:
    """A last line that a crash cut off is left out. Of two lines for one run, the later counts."""
    lines = read_text(path).split("\n")
    results = {}
    for number, line in enumerate(lines, 1):
        if line.strip() and not (number == len(lines) and _is_cut_off(line)):
            result = _parsed(line, place(path, number))
            results[result.key] = result
    return list(results.values())


def _parsed(line: str, where: str) -> Result:
    try:
        entry = json.loads(line, parse_constant=int)  # which refuses NaN and Infinity
        if entry["version"] > VERSION:
            raise InputError(f"{where}: format version {entry['version']} is later than {VERSION}: upgrade fzn2mip")
        result = Result(**{name: value for name, value in entry.items() if name in _FIELDS})
        is_well_typed = all(isinstance(getattr(result, name), kind) for name, kind in _TYPES.items())
        is_well_typed = is_well_typed and all(isinstance(time, _NUMBER) for time, _ in result.solutions)
        if entry["version"] == VERSION and result.status in STATUSES and is_well_typed:
            return result
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{where}: this is not a result of `fzn2mip bench run`")


@contextmanager
def appending(path: str) -> Iterator[tuple[list[Result], Callable[[Result], None]]]:
    """What the file holds, and a way to add to it that survives `kill -9`."""
    with open(path, "a+b") as file:
        if not try_to_lock(file):
            raise InputError(f"{path}: another run is writing to it")
        known = read_results(path)
        file.seek(0)
        whole, newline, tail = (stored := file.read()).rpartition(b"\n")
        if b"\0" in stored[:4]:
            raise InputError(f"{path}: it was saved as UTF-16; save it as UTF-8 to add to it")
        if _is_cut_off(tail.decode(errors="replace")):
            file.truncate(len(whole + newline))
        elif tail:
            file.write(b"\n")

        def add(result: Result) -> None:
            file.write(json.dumps({"version": VERSION} | asdict(result)).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())

        yield known, add
