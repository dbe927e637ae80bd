"""Which strategies a job gets, and what share of the time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice
from math import inf

from fzn2mip import engines
from fzn2mip.engines.engine import Profile
from fzn2mip.options import Options
from fzn2mip.search.diving.dive import Dive
from fzn2mip.search.engine_runs.attempt import Setup
from fzn2mip.search.engine_runs.relax import Relax
from fzn2mip.search.job import Job
from fzn2mip.search.link import Link
from fzn2mip.search.local.lns import Lns
from fzn2mip.search.portfolio import Lane

# The work of the stages that come before the engine in a repeatable run.
_REPEATABLE_DIVE_WORK = 300_000
_REPEATABLE_MOVES = 50
_FEW_SIDE_CONSTRAINTS = 10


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
    if engine_leads(options):
        setup = Setup(engine, _profile(job, engine), options.parallel, guided=not options.free_search)
        relax = Lane(engine, Relax(job, setup, climb=options.search == "climb").run, essential=True)
        return [relax, _lns(job, engine)] if options.search == "lns" and job.objective else [relax]
    if options.seed is not None and options.parallel == 1:
        return [Lane(engine, partial(_in_sequence, job, dive))]

    lanes = [Lane("dive", dive.run, weight=1, patience=1)] if dive else []
    if job.objective:
        lanes.append(_lns(job, engine))
    if engine == "gurobi":
        setup = Setup(engine, threads=max(1, options.parallel - len(lanes)), guided=not options.free_search)
        return [Lane(engine, Relax(job, setup, reloads=True).run, weight=8), *lanes]
    if job.enumerates:
        return [Lane(engine, Relax(job, Setup(engine, "light")).run), *lanes]

    # Which engine and which settings win differs from model to model, by up to 30 times either way.
    light = Relax(job, Setup(engine, "light"), reloads=True)
    usual = Setup(engine, seed=1)
    if options.engine == "auto" and not job.has_floats:
        second = _further_engine(job, Setup("highs"))
    else:
        second = _further_engine(job, usual)
    lanes = [
        Lane(str(light.setup), light.run, 20 if _is_plain_tour(job) else 3, sprint=1.2),
        *lanes,
        Lane("second engine", second.run, weight=2.5, head_start=0.5),
    ]
    return [*lanes, *islice(_spare_lanes(job, engine), max(0, options.parallel - len(lanes)))]


def _further_engine(job: Job, setup: Setup) -> Relax:
    return Relax(job, setup, reports=False, reloads=True)


def _profile(job: Job, engine: str) -> Profile:
    """For an engine that works alone. SCIP's own presolve and cuts spend seconds on the rows of tables, to no gain."""
    is_tabular = any(constraint.name in ("table", "regular", "mdd") for constraint in job.problem.constraints)
    is_tuned = job.options.engine_params or job.options.read_params or job.options.write_params
    return "light" if engine == "scip" and is_tabular and not is_tuned else "default"


def _is_plain_tour(job: Job) -> bool:
    """A `circuit` with little besides its prices. Subtour cuts close those, and propagation has no chance."""
    names = [constraint.name for constraint in job.reduced.constraints if constraint.name != "element"]
    return "circuit" in names and len(names) <= _FEW_SIDE_CONSTRAINTS and job.objective is not None


def _lns(job: Job, engine: str, seed: int = 0) -> Lane:
    weight, patience = (30, inf) if job.options.search == "lns" else (3, 0.7)
    setup = Setup(engine, "probe", seed=seed)
    name = f"lns {seed or ''}".strip()
    return Lane(name, lambda link: Lns(job, setup).run(link), weight, patience=patience, needs_solution=True)


def _spare_lanes(job: Job, engine: str) -> Iterator[Lane]:
    """For the cores that are left: the engine's own settings, another form of the globals, and then other seeds."""

    def relax(name: str, variant: Job, setup: Setup) -> Lane:
        return Lane(name, _further_engine(variant, setup).run)

    yield relax(engine, job, Setup(engine, seed=2))
    if any(constraint.name for constraint in job.reduced.constraints):
        deferring = replace(job, options=replace(job.options, globals="lazy", table="hybrid"))
        yield relax(f"{engine} (lazy)", deferring, Setup(engine, "light"))
    for seed in count(3):
        if job.objective:
            yield _lns(job, engine, seed)
        yield relax(f"{engine} {seed}", job, Setup(engine, "light" if seed % 2 else "default", seed=seed))


def _in_sequence(job: Job, dive: Dive | None, link: Link) -> None:
    """Turns by the clock would make the answer depend on the machine, so each strategy gets a fixed amount of work."""
    engine = main_engine(job.options)
    if dive:
        dive.run(link, _REPEATABLE_DIVE_WORK)
    if job.objective and link.best:
        Lns(job, Setup(engine, "probe"), repeatable=True).run(link, _REPEATABLE_MOVES)
    Relax(job, Setup(engine, _profile(job, engine))).run(link)
