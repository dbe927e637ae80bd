"""Which engines run, in which roles, and which one steps in if another cannot go on. Only this module names engines.

For a job shop on one core, `plan` has CP-SAT lead without its LP, and CP-SAT with a full LP challenge it.
docs/search.md lists the rules.
"""

from __future__ import annotations

from dataclasses import replace
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from fzn2mip import engines
from fzn2mip.catalogue import CATALOGUE
from fzn2mip.options import Options
from fzn2mip.search import tuning
from fzn2mip.search.configuration import Configuration, Role
from fzn2mip.search.fixed_search import departures, depends_on_bounds_alone
from fzn2mip.search.instance import Instance

_ABOUT_FORMS = ("table", "table_cuts", "globals", "forms")
_ABOUT_PARAMETERS = ("engine_params", "read_params", "write_params", "integrality_tolerance")


class Portfolio(NamedTuple):
    leader: Configuration
    reason: str
    others: tuple[Configuration, ...] = ()
    dives: bool = False  # whether a dive opens the search, and then takes turns
    sweeps: bool = False  # whether a sweep follows it, if the tables allow one
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        leader = "the dive" if self.leader.role is Role.DIVE else self.leader
        challengers = [f"; {other} challenges" for other in self.others if other.role.challenges]
        return f"{leader} leads, since {self.reason}{''.join(challengers[:1])}"


class Cause(Enum):
    """Why another engine is wanted."""

    REFUSAL = auto()  # it cannot take the model, or is not to be trusted with the program's numbers
    NUMERICS = auto()  # its points are wrong, or it gives up, at every tolerance
    NO_PROOF = auto()  # it can only search in boxes
    FAILURE = auto()  # it does not load, or has lost its licence
    CONFIRMATION = auto()  # its proof needs a witness


def alternatives(instance: Instance, engine: str, cause: Cause) -> list[str]:
    """The engines that may take this one's place, the best first."""
    options, general = instance.options, general_engine(Options())
    exact = [] if instance.has_floats else ["cp-sat"]
    if cause is Cause.CONFIRMATION:  # CP-SAT shares neither arithmetic nor forms with the others
        names = [*exact, general, "scip", "highs"]
    elif options.engine != "auto" or options.engine_params or options.read_params or instance.is_fixed:
        names = []
    elif cause is Cause.FAILURE:
        names = [general, "scip", "highs", *exact]
    elif engine == "cp-sat":
        names = [general]
    else:
        names = {Cause.REFUSAL: ["scip"], Cause.NUMERICS: ["scip", "highs"], Cause.NO_PROOF: []}[cause]
    return [name for name in dict.fromkeys(names) if name != engine]


def general_engine(options: Options) -> str:
    """The one that takes every model, unless the user named an engine."""
    return options.engine if options.engine != "auto" else engines.licensed_engine() or "scip"


def needs_tame_numbers(engine: str) -> bool:
    """HiGHS has proved false optima on numbers that SCIP gets right. So it gives way early, if another may step in."""
    return engine == "highs"


def second_look(options: Options, engine: str) -> str:
    """Who solves a small float program once more. HiGHS can repeat its error, so SCIP does if the choice is ours."""
    return "scip" if engine == "highs" and options.engine == "auto" else engine


def works_alone(options: Options) -> bool:
    """Whether the user asked about the program or the engine itself, so that nothing else may end the run."""
    if options.search in ("relax", "climb") or engines.is_size_limited(options.engine):
        return True
    return _sets(options, *_ABOUT_FORMS, *_ABOUT_PARAMETERS, "write_model", "no_solve")


def plan(instance: Instance) -> Portfolio:
    options = instance.options
    if instance.is_fixed:
        return _fixed(instance)
    leader, reason, challenger, is_plain = _choose_provers(instance)
    if works_alone(options):
        guided = engines.FEATURES[leader.engine].exact and not options.free_search
        helps = options.search == "lns" and instance.objective
        improvers = (Configuration(leader.engine, "probe", Role.NEIGHBOURHOODS),) if helps else ()
        return Portfolio(replace(leader, threads=options.parallel, guided=guided), reason, improvers)
    others = _improvers(instance, leader, is_plain) if instance.objective else []
    if not instance.enumerates:
        others += _seekers(instance, leader, challenger)
    if challenger and not instance.enumerates:
        role = Role.CHALLENGER if challenger.engine == leader.engine else Role.RIVAL
        others.insert(0, replace(challenger, role=role))
    if leader.engine == "cp-sat" and instance.objective:
        others.append(Configuration("cp-sat", "core", Role.RESERVE))
        if instance.least_cost > -inf:
            others.append(Configuration("cp-sat", "light", Role.DEEPENER))
    dives = instance.can_dive and (not is_plain or instance.traits.size <= tuning.TINY_MODEL)
    sweeps = instance.objective is None and not instance.enumerates and instance.traits.is_tabular
    # CP-SAT's luck turns on the least change, so even a good bound from the dive would lose some of its proofs.
    leader = replace(leader, starts_blind=leader.engine == "cp-sat")
    portfolio = Portfolio(leader, reason, tuple(others), dives, sweeps and options.engine == "auto")
    return _on_cores(instance, portfolio) if options.parallel > 1 and not instance.enumerates else portfolio


def _fixed(instance: Instance) -> Portfolio:
    options = instance.options
    if instance.has_floats or options.engine not in ("auto", "cp-sat"):
        leader = Configuration(general_engine(options), threads=options.parallel, guided=True)
        return Portfolio(leader, "it takes branching priorities", warnings=departures(instance, leader.engine))
    leader, is_compiled = Configuration("cp-sat", "fixed", guided=True), depends_on_bounds_alone(instance)
    if is_compiled or options.engine != "auto":
        warnings = departures(instance, leader.engine)
        return Portfolio(leader, "it follows the annotations", dives=is_compiled, warnings=warnings)
    leader = replace(leader, role=Role.DIVE)
    return Portfolio(leader, "no engine can follow the annotations", dives=True, warnings=departures(instance))


def _helping_engine(instance: Instance, leader: Configuration) -> str:
    return "cp-sat" if instance.options.engine == "auto" and not instance.has_floats else leader.engine


def _improvers(instance: Instance, leader: Configuration, is_plain: bool) -> list[Configuration]:
    engine = _helping_engine(instance, leader)
    found = [Configuration(engine, "polish", Role.POLISHER)] if engine == "cp-sat" else []
    if leader.engine == "cp-sat":
        found.append(Configuration(engine, "polish", Role.EXPLORER, starts_blind=True))
    is_needless = is_plain or engine == engines.licensed_engine()  # a second process may need a second token
    if instance.options.search == "lns" or not is_needless:
        found.append(Configuration(engine, "probe", Role.NEIGHBOURHOODS))
    return found


def _seekers(instance: Instance, leader: Configuration, challenger: Configuration | None) -> list[Configuration]:
    found = [Configuration("cp-sat", "polish")] if _helping_engine(instance, leader) == "cp-sat" else []
    if leader.engine == "cp-sat" and instance.objective and instance.guidance.phases:
        found.append(Configuration("cp-sat", "follow", guided=True))
    if instance.options.engine == "auto" and challenger and challenger.engine == leader.engine == "cp-sat":
        found.append(Configuration("scip", "light"))
    return [replace(each, role=Role.SEEKER) for each in found]


def _on_cores(instance: Instance, portfolio: Portfolio) -> Portfolio:
    """The first prover that can use threads gets the spare cores. If there is none, each runs a search of its own."""
    cores, everyone = instance.options.parallel, [portfolio.leader, *portfolio.others]
    provers = [portfolio.leader, *(each for each in portfolio.others if each.role.challenges)]
    threaded = next((each for each in provers if CATALOGUE[each.engine].has_threads), None)
    if threaded is None:
        last, busy = provers[-1], min(len(everyone), len(provers) + 1)
        role = Role.CHALLENGER if last.role is Role.LEADER else last.role
        profiles = (portfolio.leader.profile, last.profile)
        more = [replace(last, role=role, profile=profiles[k % 2], seed=k + 2) for k in range(cores - busy)]
        return portfolio._replace(others=(*portfolio.others, *more))
    leaders_core = threaded is not portfolio.leader
    shared_core = len(everyone) > 1 + leaders_core
    threads = max(1, cores - leaders_core - shared_core)
    if threads == 1:
        return portfolio
    # One of CP-SAT's workers follows the annotations, and others improve the incumbent.
    wide = replace(threaded, threads=threads, guided=threaded.engine == "cp-sat", starts_blind=False)
    leader, *others = (wide if each is threaded else each for each in everyone)
    return portfolio._replace(leader=leader, others=tuple(others))


class _Provers(NamedTuple):
    leader: Configuration
    reason: str
    challenger: Configuration | None = None
    is_plain: bool = False  # the leader's own heuristics leave nothing for a dive or a neighbourhood search to find


def _sets(options: Options, *names: str) -> bool:
    plain = Options()
    return any(getattr(options, name) != getattr(plain, name) for name in names)


def _choose_provers(instance: Instance) -> _Provers:
    options, general = instance.options, general_engine(instance.options)
    if options.engine != "auto":
        return _named(instance, options.engine, "it was asked for")
    if _sets(options, *_ABOUT_PARAMETERS):
        return _named(instance, general, "parameters are for it, unless another engine is named")
    if _sets(options, *_ABOUT_FORMS):
        asked = {options.table, options.globals, *(setting.partition("=")[2] for setting in options.forms)}
        is_native = "native" in asked and not asked & {"lazy", "hybrid"} and not instance.has_floats
        return _named(instance, "cp-sat" if is_native else general, "it takes the forms that were asked for")
    if options.search == "relax":
        return _named(instance, general, "branch-and-cut alone was asked for")
    return _by_structure(instance)


def _is_plain(instance: Instance) -> bool:
    return instance.traits.is_rows and (instance.objective is not None or instance.has_floats)


def _by_structure(instance: Instance) -> _Provers:
    traits, licensed, cp_sat = instance.traits, engines.licensed_engine(), Configuration("cp-sat")
    with_cuts, on_rows = Configuration(licensed or "scip", "light"), Configuration(licensed or "highs")
    if instance.has_floats:
        second = Configuration("scip") if instance.options.parallel > 1 and not licensed else None
        return _Provers(on_rows, "the model has floats", second, _is_plain(instance))
    if instance.objective and instance.least_cost == -inf:
        reason = "the objective has no bound, and only an LP can find one or show that there is none"
        return _Provers(on_rows, reason, cp_sat)
    if instance.objective and traits.is_plain_tour:
        return _Provers(on_rows if licensed else with_cuts, "the model is a priced tour, which subtour cuts close")
    if instance.objective and traits.tables >= tuning.NEARLY_ALL:
        if traits.are_tables_logic:
            return _named(instance, "cp-sat", "the tables are clauses and conflicts")
        return _Provers(with_cuts, "the model is priced tables, whose LP is tight", cp_sat)
    if _is_plain(instance):
        return _Provers(on_rows, "the model is plain rows, with few conditions", cp_sat, is_plain=True)
    provers = _named(instance, "cp-sat", "the model is logic and globals, where learning beats an LP")
    if traits.rows >= tuning.NEARLY_ALL and not instance.objective:
        return provers._replace(reason="the model has no objective for an LP to bound", challenger=on_rows)
    if (traits.circuits and instance.objective) or traits.tables >= tuning.NEARLY_ALL:
        return provers._replace(challenger=with_cuts)
    if licensed or instance.options.parallel > 2:  # CP-SAT's own threads then cover its other ways
        return provers._replace(challenger=on_rows)
    return provers


def _named(instance: Instance, engine: str, reason: str) -> _Provers:
    """The challenger is the same engine, set up in the way that is most unlike the leader's."""
    options, traits = instance.options, instance.traits
    if engine == "cp-sat":
        guided = bool(instance.guidance.phases)
        if instance.objective and traits.tables >= tuning.NEARLY_ALL and not traits.are_clauses_long:
            # Only its full LP holds the rows of tables, and the cliques of their conflicts.
            return _Provers(Configuration(engine, "linear"), reason, Configuration(engine, guided=guided))
        if instance.objective:
            # An LP bounds a sum of many values. Under a makespan or a small count it mostly slows the search.
            is_small = instance.reduced.store.size(instance.objective.variable) <= tuning.FEW_COSTS
            leader = Configuration(engine, "light" if traits.is_makespan or is_small else "default")
            return _Provers(leader, reason, Configuration(engine, "linear", guided=guided))
        # Without an objective, an LP helps only where rows are most of the model.
        if traits.rows >= tuning.MOST:
            return _Provers(Configuration(engine), reason, Configuration(engine, "light", guided=guided))
        return _Provers(Configuration(engine, "light"), reason, Configuration(engine, guided=guided))
    # SCIP's own presolve and cuts spend seconds on the rows of tables and tours, to no gain.
    tries_light = traits.is_tabular or not (works_alone(options) or _is_plain(instance) or instance.has_floats)
    tries_light &= traits.are_clauses_long or not traits.are_tables_logic  # but conflicts need its clique cuts
    if engine != "scip" or not tries_light or _sets(options, *_ABOUT_PARAMETERS):
        return _Provers(Configuration(engine), reason, is_plain=_is_plain(instance))
    if instance.objective or traits.is_tabular or traits.circuits:
        challenger = None if traits.is_plain_tour else Configuration(engine, seed=1)
        return _Provers(Configuration(engine, "light"), reason, challenger)
    # Where one solution is enough, its own settings find it sooner.
    return _Provers(Configuration(engine), reason, Configuration(engine, "light", seed=1))
