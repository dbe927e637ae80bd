"""What to do after an engine's run. It calls no engine, so a table can test it.

If HiGHS returns a point that breaks a row, we rescale, then tighten tolerances, then change to SCIP. If no engine can
prove anything, the search goes on for solutions, in growing boxes around zero.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from fzn2mip import engines
from fzn2mip.catalogue import CATALOGUE
from fzn2mip.errors import Fzn2MipError
from fzn2mip.mip.trust import DEFAULT_TOLERANCE, TIGHTEST_TOLERANCE
from fzn2mip.runtime.events import Warned
from fzn2mip.search import tuning
from fzn2mip.search.configuration import Care, Configuration, Role
from fzn2mip.search.engine_search.outcome import Ending, Outcome
from fzn2mip.search.instance import Instance
from fzn2mip.search.portfolio import Cause, alternatives
from fzn2mip.search.strategy import Exhausted, Message, Progress, Satisfied, Unbounded

# The tightest tolerance is not the safest: SCIP's LP solver gives up on programs that it solves at its own.
_ON_FLOATS = (Care(TIGHTEST_TOLERANCE), Care(TIGHTEST_TOLERANCE, True), Care(DEFAULT_TOLERANCE / 10, True))
_ON_INTEGERS = (Care(TIGHTEST_TOLERANCE, True),)


class Retry(NamedTuple):
    configuration: Configuration
    why: str


class Stop(NamedTuple):
    message: Message | None = None
    progress: Progress = Progress.DONE
    obstacle: str = ""  # why there is no proof
    error: Fzn2MipError | None = None


class Recovery:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def next(self, now: Configuration, outcome: Outcome) -> Retry | Stop:
        if now.role is Role.SEEKER and outcome.found:
            return Stop()  # it had no objective, so its end proves nothing
        if retry := self._in_other_units(now, outcome):
            return retry
        match outcome.ending:
            case Ending.TOO_WIDE | Ending.REFUSED | Ending.DOUBTED if now.starts_blind:
                return Retry(replace(now, starts_blind=False), "starting again, within what the incumbent allows")
            case Ending.PAUSED:
                return Stop(progress=Progress.PAUSED)
            case Ending.STOPPED:
                return Stop()
            case Ending.OUTDATED:
                explores = now.role is Role.EXPLORER and now.starts_blind
                again = replace(now, restarts=now.restarts + 1, starts_blind=explores)
                return Retry(again, f"starting again, from {'another' if explores else 'a better'} solution")
            case Ending.CLOSED if self.instance.climbs and outcome.found:
                return Retry(now, "starting again, below the last solution")
            case Ending.REFUSED:
                error = None if now.role.is_optional else outcome.error
                return self._elsewhere(now, outcome, Cause.REFUSAL) or Stop(obstacle=outcome.cause, error=error)
            case Ending.FAILED:
                return self._elsewhere(now, outcome, Cause.FAILURE) or Stop(error=outcome.error)
            case Ending.WRONG_POINT | Ending.NUMERICAL_TROUBLE:
                if retry := self._with_more_care(now, outcome) or self._elsewhere(now, outcome, Cause.NUMERICS):
                    return retry
                if outcome.error and not now.is_boxed:
                    return Stop(error=outcome.error)
            case Ending.CLOSED if not now.is_boxed:
                return Stop(Exhausted(now.engine))
            case Ending.WITHIN_GAP if not now.is_boxed:
                return Stop(Satisfied())
            case Ending.UNBOUNDED:
                return Stop(Unbounded())
        return self._without_proof(now if now.is_boxed else replace(now, obstacle=outcome.cause), outcome)

    def _in_other_units(self, now: Configuration, outcome: Outcome) -> Retry | None:
        """Bounds count as generous, until nothing else tells how large the floats are."""
        is_too_wide = outcome.ending is Ending.TOO_WIDE and not now.is_boxed
        has_failed = outcome.needs_sizes or is_too_wide or outcome.ending is Ending.NUMERICAL_TROUBLE
        if has_failed and self.instance.has_floats and not now.sizes.fills_bounds:
            sizes = now.sizes._replace(fills_bounds=True)
            return Retry(replace(now, sizes=sizes), "starting again, in units that suit the bounds")
        if outcome.sizes and now.rescalings < tuning.RESCALINGS:
            sizes = now.sizes._replace(values={**now.sizes.values, **outcome.sizes})
            rescaled = replace(now, sizes=sizes, rescalings=now.rescalings + 1)
            return Retry(rescaled, "starting again, in units that suit the solution")
        return None

    def _with_more_care(self, now: Configuration, outcome: Outcome) -> Retry | None:
        cares = _ON_FLOATS if self.instance.has_floats else _ON_INTEGERS
        for tried, care in enumerate(cares, 1):
            if tried > now.cares_tried and outcome.care and care != outcome.care:
                why = f"starting again, {care}, since {outcome.cause}"
                return Retry(replace(now, care=care, cares_tried=tried), why)
        return None

    def _elsewhere(self, now: Configuration, outcome: Outcome, cause: Cause) -> Retry | None:
        is_exact = engines.FEATURES[now.engine].exact
        if now.role is not Role.LEADER and (is_exact or cause is Cause.FAILURE):
            return None  # the leader is still there
        for engine in alternatives(self.instance, now.engine, cause):
            features = engines.FEATURES[engine]
            if engine not in now.given_up and (features.natives or not outcome.has_curves):
                fresh = Configuration(engine, role=now.role, seed=now.seed)
                if not (is_exact or features.exact):
                    fresh = replace(now, engine=engine, care=Care(), cares_tried=0)
                why = f"{engine} takes its place, since {outcome.cause}"
                threads = now.threads if CATALOGUE[engine].has_threads else 1
                return Retry(replace(fresh, threads=threads, given_up=(*now.given_up, now.engine)), why)
        return None

    def _without_proof(self, now: Configuration, outcome: Outcome) -> Retry | Stop:
        instance, store = self.instance, self.instance.reduced.store
        if now.role is Role.WITNESS:
            return Stop(obstacle=now.obstacle)
        is_creeping = not instance.has_whole_cost and now.restarts >= tuning.RESTARTS_ON_FLOATS
        if instance.objective and outcome.has_improved and not is_creeping:
            why = "starting again, since a better solution tightens the domains"
            return Retry(replace(now, is_boxed=False, restarts=now.restarts + 1), why)
        widest = max((hi - lo for lo, hi in zip(store.lo, store.hi)), default=0)
        for radius in tuning.EXACT_BOX_RADII if engines.FEATURES[now.engine].exact else tuning.BOX_RADII:
            if now.radius < radius < widest:
                why = f"searching within {radius:,} of zero, where nothing can be proved"
                return Retry(replace(now, is_boxed=True, radius=radius), why)
        if retry := self._elsewhere(now, replace(outcome, cause=now.obstacle), Cause.NO_PROOF):
            return retry
        warning = Warned(f"{now.engine} cannot prove anything about this model: {now.obstacle}")
        return Stop(warning if now.role is Role.LEADER else None, obstacle=now.obstacle)
