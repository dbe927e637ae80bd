"""The presolve passes, in order. What they leave has exactly the solutions of the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fzn2mip.constraints.base import Constraint, Propagator
from fzn2mip.constraints.binding import Problem
from fzn2mip.model.store import Store
from fzn2mip.options import Options
from fzn2mip.presolve.propagation import Propagation

_STEPS_A_PROPAGATOR = 30
_LEAST_STEPS = 50_000


@dataclass
class Reduced:
    store: Store
    constraints: list[Constraint]


def presolve(problem: Problem, options: Options) -> Reduced:
    """Raises Failure if the model turns out to have no solution."""
    reduced = tighten(Reduced(problem.declared_domains(), problem.constraints))
    return tighten(reduced)


def tighten(reduced: Reduced) -> Reduced:
    """Propagate, drop what is entailed, and simplify the rest. The argument stays as it was."""
    store = reduced.store.copy()
    propagators: list[Propagator] = []
    ends = []
    for constraint in reduced.constraints:
        propagators += constraint.propagators(store)
        ends.append(len(propagators))
    propagation = Propagation(store, propagators)
    propagation.run(_LEAST_STEPS + _STEPS_A_PROPAGATOR * len(propagators))

    spans = map(range, [0, *ends], ends)
    is_entailed = propagation.is_entailed
    return simplified(
        Reduced(store, [c for c, span in zip(reduced.constraints, spans) if not all(map(is_entailed, span))])
    )


def simplified(reduced: Reduced) -> Reduced:
    store = reduced.store.copy()
    kept: list[Constraint] = []
    for constraint in reduced.constraints:
        _add_simplified(constraint, store, kept)
    store.trail.clear()
    return Reduced(store, kept)


def _add_simplified(constraint: Constraint, store: Store, kept: list[Constraint]) -> None:
    simpler = constraint.simplify(store)
    if simpler is None:
        kept.append(constraint)
    else:
        for replacement in inherit(constraint, simpler):
            _add_simplified(replacement, store, kept)


def inherit(source: Constraint, replacements: Sequence[Constraint]) -> Sequence[Constraint]:
    for replacement in replacements:
        replacement.origin = source.origin
    return replacements
