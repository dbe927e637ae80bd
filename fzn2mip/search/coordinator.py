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
from fzn2mip.mip.naming import rename
from fzn2mip.model.store import Failure
from fzn2mip.options import Options
from fzn2mip.presolve.linearization import linearize
from fzn2mip.presolve.reduction import reduce
from fzn2mip.runtime.events import Ended, Event, Failed, Request, Statistics, Warned
from fzn2mip.search.board import Board, DirectLink, Finished, Proved
from fzn2mip.search.diving.dive import Dive, can_dive
from fzn2mip.search.diving.tree import Tree
from fzn2mip.search.engine_runs.attempt import size_statistics
from fzn2mip.search.goals import pursue_goals
from fzn2mip.search.job import Job
from fzn2mip.search.log import log, set_clock
from fzn2mip.search.planning.lineup import Lineup, fallback_engine, line_up, works_alone

# The opening dive costs about as much as loading an engine, and closes many easy models.
_OPENING_WORK = 50_000
_OPENING_WORK_A_CONSTRAINT = 4
# It goes on for this many times as long, if it is promising.
_EXTRA_OPENING = 4
# Even a model of plain rows gets it, if its constraints mention variables at no more places than this.
_TINY = 150
# Where it takes no time to speak of, the program is built even if the dive ends the run: `-s` then reports its size,
# and a named engine's refusal does not depend on the dive's luck.
_CHEAP_TO_LINEARIZE = 500


def coordinate(request: Request, emit: Callable[[Event], None]) -> None:
    gc.disable()  # the model is millions of objects without cycles
    try:
        _solve_and_confirm(request, emit)
    except Finished as finished:
        emit(Ended(finished.status))
    except Fzn2MipError as error:
        emit(Failed(error))
    except MemoryError:
        emit(Failed(EngineError("out of memory")))
    except Exception as error:
        if request.options.verbose:
            traceback.print_exc()
        emit(Failed(Fzn2MipError(f"internal error: {type(error).__name__}: {error} (-v shows where)")))


def _solve_and_confirm(request: Request, emit: Callable[[Event], None]) -> None:
    try:
        _solve(request, emit)
    except Proved as proved:
        if not request.options.confirm:
            raise
        from fzn2mip.search.confirmation import confirm

        confirm(proved)


def _solve(request: Request, emit: Callable[[Event], None]) -> None:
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
    emit(
        Statistics(
            {"variables": variables, "constraints": len(problem.model.calls), "engine": fallback_engine(options)}
        )
    )
    pursue_goals(problem, request, emit, partial(_search, began))


def _search(began: float, board: Board) -> None:
    problem, options, emit, presolve_began = board.problem, board.options, board.emit, monotonic()
    try:
        job = Job(problem, reduce(problem), options)
    except Failure:
        board.log("presolve found a contradiction")
        _write_model(None, options, emit)
        board.conclude()
    finally:
        emit(Statistics({"initTime": monotonic() - began}))
    board.log(f"presolved in {monotonic() - presolve_began:.2f} s: {len(job.reduced.constraints)} constraints left")
    _write_model(job, options, emit)

    lineup = line_up(job)
    board.log(str(lineup))
    emit(Statistics({"engine": lineup.leader.engine}))
    dive = _open(job, lineup, board) if _is_worth_a_dive(job, lineup) else None
    _race(job, lineup, dive, board)


def _race(job: Job, lineup: Lineup, dive: Dive | None, board: Board) -> None:
    """Most small models never get here, and start faster without these imports."""
    from fzn2mip.search.planning.plan import plan
    from fzn2mip.search.planning.portfolio import take_turns
    from fzn2mip.search.planning.rounds import run_rounds
    from fzn2mip.search.planning.standings import Standings

    options = job.options
    engines.preload(lineup.leader.engine)
    standings = Standings(job, board, plan(job, lineup, dive))
    is_repeatable = options.seed is not None and options.parallel == 1 and len(standings.running) > 1
    (run_rounds if is_repeatable else take_turns)(job, standings)


def _is_worth_a_dive(job: Job, lineup: Lineup) -> bool:
    return can_dive(job) and not works_alone(job.options) and (not lineup.is_plain or job.traits.size <= _TINY)


def _open(job: Job, lineup: Lineup, board: Board) -> Dive:
    is_curious = job.options.statistics or job.options.engine == "cp-sat"
    if is_curious and len(job.reduced.constraints) <= _CHEAP_TO_LINEARIZE:
        _try_program(job, lineup.leader.engine, board.emit)
    if job.traits.circuits:
        _try_short_tour(job, board)
    dive = Dive(job)
    link, work = (
        DirectLink(job, board, "dive"),
        _OPENING_WORK + _OPENING_WORK_A_CONSTRAINT * len(job.reduced.constraints),
    )
    if dive.run(link, work) and _is_promising(dive.tree, board):
        dive.run(link, _EXTRA_OPENING * work)
    return dive


def _is_promising(tree: Tree, board: Board) -> bool:
    """Its pace would see it through, or it is on its way down to a first solution and has hardly failed."""
    return tree.explored * (1 + _EXTRA_OPENING) >= 1 or (board.best is None and 10 * tree.failures < tree.nodes)


def _write_model(job: Job | None, options: Options, emit: Callable[[Event], None]) -> None:
    if options.write_model:
        from fzn2mip.search.export import write_model

        for warning in write_model(job, options.write_model):
            emit(Warned(warning))


def _try_short_tour(job: Job, board: Board) -> None:
    from fzn2mip.search.local.tours import short_tour

    if successors := short_tour(job):
        dive = Dive(job)
        dive.brancher.preferred = successors
        for _ in successors:  # each fixed successor wakes the look-ups of all the others
            if board.best is None:
                dive.run(DirectLink(job, board, "tour"), 30 * len(successors))


def _check_files(options: Options) -> None:
    """Before any work is done, and in the same words for every engine."""
    for path, mode in ((options.read_params, "r"), (options.write_model, "a"), (options.write_params, "a")):
        try:
            if path:
                open(path, mode).close()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None


def _try_program(job: Job, engine: str, emit: Callable[[Event], None]) -> None:
    if not any(constraint.name for constraint in job.reduced.constraints) or len(job.reduced.store.lo) <= 100:
        with suppress(Failure, NeedsBounds, *[UnsupportedError] * (job.options.engine == "auto")):
            emit(size_statistics(linearize(job.reduced, job.objective, job.options, engines.FEATURES[engine]), engine))
