"""The supervised process: reads and presolves the model, opens with a short dive, and then runs the portfolio."""

from __future__ import annotations

import gc
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic

from fzn2mip import engines
from fzn2mip.constraints.binding import bind
from fzn2mip.constraints.registry import check_forms
from fzn2mip.errors import EngineError, Fzn2MipError, InputError, UnsupportedError
from fzn2mip.flatzinc import read
from fzn2mip.mip.builder import NeedsBounds
from fzn2mip.model.store import Failure
from fzn2mip.options import Options
from fzn2mip.presolve.naming import rename
from fzn2mip.presolve.reduction import reduce
from fzn2mip.runtime.events import Ended, Event, Failed, Pending, Request, Statistics, Status, Warned
from fzn2mip.runtime.log import log, set_clock
from fzn2mip.search import tuning
from fzn2mip.search.configuration import Configuration, Role
from fzn2mip.search.diving.dive import Dive
from fzn2mip.search.diving.opening import open_with_dive, open_with_sweep
from fzn2mip.search.goals import pursue_goals
from fzn2mip.search.instance import Instance
from fzn2mip.search.portfolio import Portfolio, general_engine, plan
from fzn2mip.search.shared_state import Result, SharedState
from fzn2mip.search.shares import Worker


def coordinate(request: Request, emit: Callable[[Event], None]) -> None:
    gc.disable()  # the model is millions of objects without cycles
    try:
        emit(Ended(_solve(request, emit)))
    except Fzn2MipError as error:
        emit(Failed(error))
    except MemoryError:
        emit(Failed(EngineError("out of memory")))
    except Exception as error:
        if request.options.verbose:
            traceback.print_exc()
        emit(Failed(Fzn2MipError(f"internal error: {type(error).__name__}: {error} (-v shows where)")))


def _solve(request: Request, emit: Callable[[Event], None]) -> Status:
    options, began = request.options, monotonic()
    set_clock(request.began)
    check_forms(options.forms)
    _check_files(options)
    problem = bind(read(request.path))
    rename(problem.model, request.names)
    if options.engine == "auto" and (warning := engines.licence_warning()):
        emit(Warned(warning))
    log(options, f"read in {monotonic() - began:.2f} s: {len(problem.model.calls)} constraints")
    variables = sum(variable.line > 0 for variable in problem.model.variables)
    emit(Statistics({"variables": variables, "constraints": len(problem.model.calls)}))
    emit(Statistics({"engine": general_engine(options)}))
    return pursue_goals(problem, request, emit, partial(_solve_one_goal, began))


def _solve_one_goal(began: float, state: SharedState) -> Status:
    instance = _presolve(state)
    state.emit(Statistics({"initTime": monotonic() - began}))
    if state.options.write_model:
        _write_model(instance, state, state.options.write_model)
    result = _search(instance, state) if instance else state.conclude()
    if state.options.confirm:
        from fzn2mip.search.confirmation import confirm

        result = confirm(state, result)
    return result.status


def _presolve(state: SharedState) -> Instance | None:
    began = monotonic()
    try:
        instance = Instance(state.problem, reduce(state.problem, state.options), state.options)
    except Failure:
        state.log("presolve found a contradiction")
        return None
    state.log(f"presolved in {monotonic() - began:.2f} s: {len(instance.reduced.constraints)} constraints left")
    return instance


def _search(instance: Instance, state: SharedState) -> Result:
    portfolio, dive, sweeps = plan(instance), None, []
    state.log(str(portfolio))
    state.emit(Statistics({"engine": portfolio.leader.engine}))
    for warning in portfolio.warnings:
        state.handle("", Warned(warning))
    if portfolio.dives:
        _try_program(instance, portfolio.leader, state)
        dive = open_with_dive(instance, state)
        if portfolio.sweeps and not state.result:
            sweeps = open_with_sweep(instance, state)
    return state.result or _run_portfolio(instance, state, portfolio, dive, sweeps)


def _run_portfolio(
    instance: Instance, state: SharedState, portfolio: Portfolio, dive: Dive | None, sweeps: list[Worker]
) -> Result:
    """Most small models never get here, and start faster without these imports."""
    from fzn2mip.search.engine_search.deepening import Deepening
    from fzn2mip.search.engine_search.search import EngineSearch
    from fzn2mip.search.local.lns import Lns
    from fzn2mip.search.scheduler import Scheduler

    workers = []
    for each in (portfolio.leader, *portfolio.others):
        if each.role is Role.NEIGHBOURHOODS:
            workers.append(Worker("neighbourhoods", each.role, Lns(instance, each)))
        elif each.role is not Role.DIVE:
            name = f"{each} {each.seed}" if each.seed else str(each)
            learns = engines.FEATURES[each.engine].exact
            strategy = Deepening(instance, each) if each.role is Role.DEEPENER else EngineSearch(instance, each)
            workers.append(Worker(name, each.role, strategy, each.threads, learns))
    if dive:
        workers.append(Worker("dive", Role.DIVE, dive))
    if workers[0].role is not Role.DIVE:
        engines.preload(portfolio.leader.engine)
    return Scheduler(instance, state, workers + sweeps).run()


def _write_model(instance: Instance | None, state: SharedState, path: str) -> None:
    from fzn2mip.export import write_model

    for warning in write_model(state.problem, instance.reduced if instance else None, state.options, path):
        state.emit(Warned(warning))
    state.emit(Pending(""))


def _check_files(options: Options) -> None:
    """Before any work is done, and in the same words for every engine."""
    for path, mode in ((options.read_params, "r"), (options.write_model, "a"), (options.write_params, "a")):
        try:
            if path:
                open(path, mode).close()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None


def _try_program(instance: Instance, leader: Configuration, state: SharedState) -> None:
    """So that `-s` has a small program's size, and a named engine's refusal does not depend on the dive's luck."""
    options, reduced = instance.options, instance.reduced
    may_refuse = options.engine != "auto" and engines.FEATURES[leader.engine].exact
    most_constraints, most_variables = tuning.CHEAP_PROGRAM
    if not (options.statistics or may_refuse) or len(reduced.constraints) > most_constraints:
        return
    if len(reduced.store.lo) <= most_variables or not any(constraint.name for constraint in reduced.constraints):
        from fzn2mip.search.engine_search.programs import leaders_program, size_statistics

        with suppress(Failure, NeedsBounds):
            try:
                engine, linearization, _ = leaders_program(instance, leader)
                state.emit(size_statistics(linearization, engine))
            except UnsupportedError:
                if options.engine != "auto":
                    raise
