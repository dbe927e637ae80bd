"""The strategies that a job gets: one leader, one challenger, and those that only improve on solutions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from fzn2mip.search.diving.dive import Dive
from fzn2mip.search.engine_runs.attempt import Setup
from fzn2mip.search.engine_runs.relay import Relay
from fzn2mip.search.job import Job
from fzn2mip.search.link import Link
from fzn2mip.search.planning.lineup import Lineup, fallback_engine, works_alone

# What a second of work comes to, where work is counted and not timed.
_DIVE_STEPS = 500_000
_MOVES = 30


@dataclass
class Entry:
    """`run` takes an amount of work, in about seconds, and tells whether there is more to do."""

    name: str
    run: Callable[[Link, float], bool]
    weight: float = 1.0  # against the leader's 1, for the length of its trial
    trial: float = inf  # seconds; after that it needs evidence
    threads: int = 1
    relieves: bool = False  # the leader's LP is why it leads, so a wide gap there is evidence for this one
    needs_solution: bool = False  # it can only improve on one, and prove nothing
    essential: bool = False  # the user asked for it, so its refusal ends the run


def plan(job: Job, lineup: Lineup, dive: Dive | None) -> list[Entry]:
    """The leader comes first. `dive` is the one that opened the search, if any."""
    options, (leader, _, challenger, is_plain) = job.options, lineup
    is_alone, spare = works_alone(options), options.parallel
    others = []
    if challenger and not job.enumerates:
        if leader.engine == "scip" and challenger.engine != "scip":  # SCIP has one thread
            challenger = challenger._replace(threads=max(1, spare - 1))
        run = Relay(job, [challenger], leads=False, reloads=challenger.engine != leader.engine).run
        entry = Entry(str(challenger), run, 0.1 if is_plain else 0.25, 3.0, challenger.threads)
        entry.relieves = challenger.engine == "cp-sat" != leader.engine
        others.append(entry)
    improver = "cp-sat" if options.engine == "auto" and not (job.has_floats or is_alone) else leader.engine
    # Gurobi searches neighbourhoods by itself, and a second process would take a second licence.
    if job.objective and (options.search == "lns" or not (is_alone or is_plain or improver == "gurobi")):
        others.append(_neighbourhoods(job, improver))
    if dive:
        others.append(Entry("dive", _Diver(dive).run, *((1.0, inf) if job.enumerates else (0.05, 0.0))))
    if not is_alone and leader.engine != "scip":
        leader = leader._replace(threads=max(1, spare - bool(others)))
    elif not is_alone:
        seeds = range(2, 1 + spare - sum(entry.threads for entry in others))
        for setup in (Setup("scip", "light" if seed % 2 else "default", seed=seed) for seed in seeds):
            others.append(Entry(f"scip {setup.seed}", Relay(job, [setup], leads=False, reloads=True).run))

    setups = [leader]
    if options.engine == "auto" and leader.engine == "cp-sat":
        setups.append(Setup(fallback_engine(options), threads=leader.threads))
    relay = Relay(job, setups, climb=options.search == "climb", reloads=bool(others) and not is_alone)
    is_essential = is_alone or options.engine != "auto"
    return [Entry(str(leader), relay.run, threads=leader.threads, essential=is_essential), *others]


def _neighbourhoods(job: Job, engine: str) -> Entry:
    improver = _Improver(job, Setup(engine, "probe"))
    share = (8.0, inf) if job.options.search == "lns" else (0.15, 1.0)
    return Entry("neighbourhoods", improver.run, *share, needs_solution=True)


@dataclass
class _Diver:
    dive: Dive

    def run(self, link: Link, work: float) -> bool:
        return self.dive.run(link, work * _DIVE_STEPS)


class _Improver:
    """Sets the neighbourhood search up at its first turn, which most runs never reach."""

    def __init__(self, job: Job, setup: Setup) -> None:
        self.job, self.setup = job, setup
        self._run: Callable[[Link, float], bool] | None = None

    def run(self, link: Link, work: float) -> bool:
        from fzn2mip.search.local.lns import Lns

        self._run = self._run or Lns(self.job, self.setup, repeatable=work < inf).run
        return self._run(link, work * _MOVES)
