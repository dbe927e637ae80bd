"""The presolve passes, in order. What they leave has exactly the solutions of the model."""

from __future__ import annotations

from dataclasses import dataclass

from fzn2mip.constraints.base import Constraint, Function
from fzn2mip.constraints.binding import Problem
from fzn2mip.model.model import Annotation, Expression, Values, Variable
from fzn2mip.model.store import Store
from fzn2mip.options import Options
from fzn2mip.presolve.clusters import WEAK
from fzn2mip.presolve.lp_bounds import bound_by_lp
from fzn2mip.presolve.parities import add_implied_parities
from fzn2mip.presolve.reduced import Reduced, tighten
from fzn2mip.presolve.structure import (
    gather_disequalities,
    gather_inverses,
    look_up_sparse_magnitudes,
    merge_tables,
    merge_twin_comparisons,
    split_flat_indices,
)
from fzn2mip.presolve.tabling import table_clusters


@dataclass
class Presolved(Reduced):
    # The definitions of the variables that vanished into tables. The store has those fixed to any value.
    vanished: list[Function]

    def restore(self, values: Values) -> None:
        for function in self.vanished:
            value = function.evaluate(values)
            if value is not None:
                values[function.result] = value


def presolve(problem: Problem, options: Options) -> Presolved:
    """Both stages. Raises Failure if the model turns out to have no solution."""
    return strengthen(reduce(problem), problem, options)


def reduce(problem: Problem) -> Presolved:
    """What serves every engine. Raises Failure."""
    reduced = tighten(gather_inverses(Reduced(problem.declared_domains(), problem.constraints)))
    reduced = settled = bound_by_lp(reduced)
    reduced = gather_disequalities(reduced)
    reduced = merge_twin_comparisons(reduced)
    reduced = split_flat_indices(reduced)
    reduced = add_implied_parities(reduced)
    return Presolved(*_tightened(merge_tables(reduced), settled), [])


def strengthen(presolved: Presolved, problem: Problem, options: Options) -> Presolved:
    """Look-ups and tables in place of weak rows. They tighten an LP, and only slow down an engine that learns."""
    reduced = Reduced(*_tightened(look_up_sparse_magnitudes(presolved), presolved))
    vanished: list[Function] = []
    if options.autotable == "auto" and any(isinstance(c, WEAK) for c in reduced.constraints):
        introduced = {variable.index for variable in problem.model.variables if variable.introduced}
        tabled, vanished = table_clusters(reduced, introduced, _visible(problem))
        return Presolved(*_tightened(merge_tables(tabled), reduced), vanished)
    return Presolved(reduced.store, reduced.constraints, vanished)


def _tightened(reduced: Reduced, before: Reduced) -> tuple[Store, list[Constraint]]:
    """Propagation has been through `before`, so it runs again only if there is a new constraint."""
    if not set(map(id, before.constraints)).issuperset(map(id, reduced.constraints)):
        reduced = tighten(reduced)
    return reduced.store, reduced.constraints


def _visible(problem: Problem) -> set[int]:
    """The variables that are shown, optimized or searched on."""
    goal = problem.model.goal
    found = set(problem.output_variables)
    waiting: list[Expression] = [goal.objective, *goal.annotations]
    for item in waiting:
        if isinstance(item, Variable):
            found.update(problem.indices(item))
        elif isinstance(item, Annotation | list):
            waiting += item.args if isinstance(item, Annotation) else item
    return found
