"""Which strategies a job gets, and what share of the time."""

from __future__ import annotations

import os
from dataclasses import replace
from math import inf

from fzn2mip import engines
from fzn2mip.options import Options
from fzn2mip.search.attempt import Setup
from fzn2mip.search.dive import Dive
from fzn2mip.search.job import Job
from fzn2mip.search.learner import Learner
from fzn2mip.search.link import Link
from fzn2mip.search.lns import Lns
from fzn2mip.search.portfolio import Lane
from fzn2mip.search.relax import Relax

# The work of the stages that come before the engine in a repeatable run.
_REPEATABLE_DIVE_WORK = 1_000_000
_REPEATABLE_MOVES = 50


def main_engine(options: Options) -> str:
    if options.engine != "auto":
        return options.engine
    return "gurobi" if engines.has_full_gurobi_licence() else "scip"


def engine_leads(options: Options) -> bool:
    """Whether the user asked about the program or the engine itself, so that no dive may end the run before it."""
    if options.search in ("relax", "climb") or (options.engine == "gurobi" and not engines.has_full_gurobi_licence()):
        return True
    plain = Options()
    about_forms = ("table", "table_cuts", "globals", "forms")
    about_engine = ("engine_params", "read_params", "write_params", "write_model", "no_solve", "integrality_tolerance")
    return any(getattr(options, name) != getattr(plain, name) for name in about_forms + about_engine)


def can_dive(job: Job) -> bool:
    """Not on floats, nor towards an objective without a bound."""
    if job.has_floats:
        return False
    store = job.reduced.store
    return not job.objective or abs((store.lo if job.objective.sign > 0 else store.hi)[job.objective.variable]) < inf


def plan(job: Job, dive: Dive | None) -> list[Lane]:
    """`dive` is the one that opened the search, if any."""
    options = job.options
    engine = main_engine(options)
    if only := os.environ.get("LANE"):
        return [experiment(job, dive, name) for name in only.split(",")]
    if engine_leads(options):
        setup = Setup(engine, threads=options.parallel, guided=not options.free_search)
        return [Lane(engine, Relax(job, setup, climb=options.search == "climb").run, essential=True)]
    main = Lane(engine, Relax(job, Setup(engine)).run, weight=4)
    if not options.seed:
        lanes = [Lane("light", Relax(job, Setup(engine, "light"), reloads=True).run, 3)]
        if dive and not job.enumerates:
            lanes.append(Lane("learner", lambda link: Learner(job).run(link), 4))
        if dive:
            lanes.append(Lane("dive", dive.run, 1, patience=1))
        if job.objective:
            lanes.append(
                Lane(
                    "lns", lambda link: Lns(job, Setup(engine, "probe")).run(link), 3, patience=0.7, needs_solution=True
                )
            )
        return [*lanes, Lane("full", Relax(job, Setup(engine, seed=1), reports=False, reloads=True).run, 2, 0.4)]
    if options.seed is not None and options.parallel == 1:
        return [replace(main, run=lambda link: _in_sequence(job, dive, main, link))]
    lanes = [main]
    if dive:
        lanes.append(Lane("dive", dive.run))
    if job.objective:
        lanes.append(
            Lane("lns", lambda link: Lns(job, Setup(engine, "probe")).run(link), 2, patience=1, needs_solution=True)
        )
    return lanes


def experiment(job, dive, name):
    if name == "dive":
        return Lane("dive", dive.run if dive else lambda link: None)
    if name == "free":
        return Lane("free", lambda link: Learner(job).run(link) if dive else None)
    if name.startswith("lns"):
        return Lane("lns", lambda link: Lns(job, Setup(name[4:] or "scip", "probe")).run(link), needs_solution=True)
    engine, profile, *guided = name.split(":")
    return Lane(name, Relax(job, Setup(engine, profile, guided=bool(guided)), reloads=True).run)


def _in_sequence(job: Job, dive: Dive | None, main: Lane, link: Link) -> None:
    """Turns by the clock would make the answer depend on the machine, so each strategy gets a fixed amount of work."""
    if dive:
        dive.run(link, _REPEATABLE_DIVE_WORK)
    if dive and not job.enumerates:
        Learner(job).run(link, _REPEATABLE_DIVE_WORK)
    if job.objective and link.best:
        Lns(job, Setup(main_engine(job.options), "probe"), repeatable=True).run(link, _REPEATABLE_MOVES)
    main.run(link)
