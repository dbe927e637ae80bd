"""The Python interface. A search runs in a process of its own, so it is safe in any thread, script or notebook."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from time import monotonic
from typing import Any

from fzn2mip import engines
from fzn2mip.autotable.compiling import flatten_model, read_any
from fzn2mip.autotable.data import Inputs
from fzn2mip.constraints.binding import bind
from fzn2mip.constraints.registry import check_forms
from fzn2mip.errors import UnsupportedError, UsageError
from fzn2mip.minizinc import compiler
from fzn2mip.mip.program import Features, Program
from fzn2mip.mip.separator import Bools, Floats, Ints
from fzn2mip.model.store import Failure
from fzn2mip.options import FLAGS, Options
from fzn2mip.presolve.linearization import linearize_or_refuse
from fzn2mip.presolve.reduction import presolve
from fzn2mip.runtime.events import Ended, Event, Failed, Found, Request, Status, Tally, Warned
from fzn2mip.runtime.supervisor import Run

__all__ = ["LinearProgram", "Result", "Solution", "Status", "linearize", "solutions", "solve"]

Source = str | os.PathLike[str]

_ACCEPTED: dict[type, tuple[type, ...]] = {tuple: (tuple, list), float: (float, int)}


@dataclass(frozen=True)
class Solution:
    values: dict[str, Any]
    objective: int | float | None


@dataclass(frozen=True)
class Result:
    status: Status
    values: dict[str, Any]  # of the best solution; empty if there is none
    objective: int | float | None
    bound: int | float | None  # no solution is better
    statistics: dict[str, Any]
    warnings: tuple[str, ...]


def solve(path: Source, *data: Source, **options: Any) -> Result:
    """Solve a FlatZinc file, or a MiniZinc model with its data files. The options are named as the flags are."""
    tally, best, notes, status = Tally(monotonic()), None, [], Status.UNKNOWN
    with _Search([path, *data], _options(options)) as search:
        for event in search:
            tally.add(event)
            if isinstance(event, Found):
                best = event
            elif isinstance(event, Warned):
                notes.append(event.text)
            elif isinstance(event, Ended):
                status = event.status
        solution = search.solution(best) if best and status is not Status.UNBOUNDED else Solution({}, None)
    statistics = tally.statistics()
    return Result(status, solution.values, solution.objective, statistics.get("objectiveBound"), statistics, (*notes,))


def solutions(path: Source, *data: Source, **options: Any) -> Generator[Solution, None, None]:
    """Each solution of a satisfaction problem, or each improving one, as it is found. Closing it ends the search."""
    with _Search([path, *data], _options({"all_solutions": True} | options)) as search:
        for event in search:
            if isinstance(event, Found):
                yield search.solution(event)


def _options(given: dict[str, Any]) -> Options:
    for name, value in given.items():
        if name not in FLAGS:
            raise UsageError(f"'{name}' is not one of the options {', '.join(FLAGS)}")
        kind = FLAGS[name].kind
        if kind is tuple and isinstance(value, dict):
            given[name] = tuple(f"{key}={setting}" for key, setting in value.items())
        elif kind is str and isinstance(value, os.PathLike):
            given[name] = os.fspath(value)
        elif not isinstance(value, _ACCEPTED.get(kind, kind)) and not (value is None is getattr(Options(), name)):
            raise UsageError(f"the option '{name}' must be of type {'dict' if kind is tuple else kind.__name__}")
    return Options.of(given)


class _Search:
    def __init__(self, paths: list[Source], options: Options) -> None:
        self.paths = [os.fspath(path) for path in paths]
        self.options = options
        self.inputs = Inputs.of(self.paths)
        self._folder = tempfile.TemporaryDirectory()
        self._output_model = str(Path(self._folder.name, "model.ozn"))
        self._events = self._run()

    def __enter__(self) -> _Search:
        return self

    def __exit__(self, *_: object) -> None:
        self._events.close()
        self._folder.cleanup()

    def __iter__(self) -> Iterator[Event]:
        return self._events

    def _run(self) -> Generator[Event, None, None]:
        began, path = monotonic(), self.paths[0]
        if self.inputs.models:
            try:
                flags = ["--output-mode", "json", "--ozn", self._output_model]
                text, notes = flatten_model(self.inputs, self.options, flags)
            except TimeoutError:
                return
            yield from map(Warned, notes)
            Path(path := str(Path(self._folder.name, "model.fzn"))).write_text(text, encoding="utf-8")
        elif len(self.paths) > 1:
            raise UsageError(f"{path} is FlatZinc, which takes no data files")
        with Run(Request(path, self.options, structured=not self.inputs.models), began, fork=False) as run:
            for event in run:
                if isinstance(event, Failed):
                    raise event.error
                yield event

    def solution(self, found: Found) -> Solution:
        """Only the compiler knows a MiniZinc model's own names, shapes and enums."""
        if not self.inputs.models:
            return Solution(*found)
        command = [compiler.executable(), "--ozn-file", self._output_model, "--soln-sep", ""]
        shown = compiler.run(command, f"{found.solution}----------\n")[0]
        return Solution(json.loads(shown, object_hook=_from_json), found.objective)


def _from_json(value: dict[str, Any]) -> Any:
    match value:
        case {"set": list() as members}:
            return {
                v for member in members for v in (range(member[0], member[1] + 1) if type(member) is list else [member])
            }
        case {"e": str() as name} if len(value) == 1:
            return name
    return value


@dataclass(frozen=True)
class LinearProgram:
    """Optimize `cost @ x + offset` with `row_lower <= A @ x <= row_upper`. A is in compressed sparse row form."""

    names: list[str]
    lower: Floats
    upper: Floats
    integral: Bools
    cost: Floats
    offset: float
    maximize: bool
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    _program: Program

    def to_gurobi(self) -> Any:
        """A `gurobipy.Model` of the same program."""
        return engines.gurobi_model(self._program, -1 if self.maximize else 1)


def linearize(path: Source, *data: Source, **options: Any) -> LinearProgram:
    """The model as rows alone: no indicator, native constraint or lazy cut is used."""
    settings = _options(options)
    check_forms(settings.forms)
    problem = bind(read_any([os.fspath(each) for each in (path, *data)], settings))
    try:
        features = Features("rows alone", indicators=False, callbacks=False, natives=frozenset())
        linearization = linearize_or_refuse(presolve(problem, settings), problem.objective, settings, features)
    except Failure:
        program = Program.infeasible()
    else:
        linearization.name_columns(problem.model)
        program = linearization.program.with_cutoff_as_row()
    if program.separator and program.separator.required:
        raise UnsupportedError("a lazy form has no rows to give: ask for an eager one")
    sign, rows = problem.objective.sign if problem.objective else 1, program.rows
    return LinearProgram(
        program.names or [],
        program.lower,
        program.upper,
        program.integral,
        sign * program.cost,
        sign * program.offset,
        sign < 0,
        rows.starts,
        rows.columns,
        rows.coefficients,
        rows.lower,
        rows.upper,
        replace(program, separator=None),
    )
