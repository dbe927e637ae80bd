"""A problem in the course of presolve, and the two steps that every pass relies on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fzn2mip.constraints.base import Constraint, Propagator
from fzn2mip.model.store import Store
from fzn2mip.presolve.propagation import Propagation


class Budget(NamedTuple):
    """Of propagator runs. Bounds can creep for ever, so a fixpoint is never waited for."""

    least: int
    each: int  # for each propagator


PRESOLVE_BUDGET = Budget(50_000, 10)  # the search goes on from wherever this stops
NODE_BUDGET = Budget(150_000, 30)


@dataclass
class Reduced:
    """Passes return a new one, and leave their argument as it was. They raise Failure if there is no solution."""

    store: Store
    constraints: list[Constraint]


class Network:
    """The constraints' propagators, on a store of their own."""

    def __init__(self, reduced: Reduced) -> None:
        self.store = reduced.store.copy()
        self.constraints = reduced.constraints
        propagators: list[Propagator] = []
        self._ends: list[int] = []
        for constraint in reduced.constraints:
            propagators += constraint.propagators(self.store)
            self._ends.append(len(propagators))
        self.propagation = Propagation(self.store, propagators)

    def propagate(self, budget: Budget) -> None:
        """Raises Failure."""
        self.propagation.run(budget.least + budget.each * len(self.propagation.propagators))

    def remainder(self, extra: Sequence[Constraint] = ()) -> Reduced:
        """What the current domains do not entail, simplified."""
        store, entailed = self.store.copy(), self.propagation.all_entailed
        kept: list[Constraint] = []
        for constraint, start, end in zip(self.constraints, [0, *self._ends], self._ends):
            if not entailed(start, end):
                _add_simplified(constraint, store, kept)
        for constraint in extra:
            _add_simplified(constraint, store, kept)
        return Reduced(store, kept)


def tighten(reduced: Reduced) -> Reduced:
    network = Network(reduced)
    network.propagate(PRESOLVE_BUDGET)
    return network.remainder()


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
