"""The short dive that opens a search. It costs about as much as loading an engine, and closes many easy models."""

from __future__ import annotations

from functools import partial

from fzn2mip.search import tuning
from fzn2mip.search.configuration import Role
from fzn2mip.search.diving.dive import Dive
from fzn2mip.search.instance import Instance
from fzn2mip.search.shared_state import LocalContext, SharedState
from fzn2mip.search.shares import Worker
from fzn2mip.search.strategy import Budget, Progress


def open_with_dive(instance: Instance, state: SharedState) -> Dive:
    """Returns the dive, which can go on from where it stopped."""
    if instance.traits.circuits and not instance.is_fixed:
        _try_short_tour(instance, state)
    dive, context = Dive(instance), LocalContext(state, partial(state.handle, "dive"))
    steps = tuning.OPENING_STEPS + tuning.OPENING_STEPS_A_CONSTRAINT * len(instance.reduced.constraints)
    if dive.advance(context, steps) is Progress.PAUSED:
        tree = dive.tree
        is_end_in_sight = tree.explored * (1 + tuning.EXTRA_OPENING) >= 1
        if is_end_in_sight:
            dive.advance(context, tuning.EXTRA_OPENING * steps)
        elif tree.failures < tuning.FEW_FAILURES * tree.nodes:
            until, progress = tree.work + tuning.EXTRA_OPENING * steps, Progress.PAUSED
            while state.best is None and progress is Progress.PAUSED and tree.work < until:
                progress = dive.advance(context, tuning.STEPS_BETWEEN_NEWS)
    return dive


def open_with_sweep(instance: Instance, state: SharedState) -> list[Worker]:
    """Returns the sweep, if it should go on."""
    from fzn2mip.search.diving.table_sweep import table_sweep

    if sweep := table_sweep(instance):
        state.log(f"a sweep searches {len(sweep.variables)} variables through their tables")
        context = LocalContext(state, partial(state.handle, "sweep"))
        if sweep.run(context, Budget(work=tuning.SWEEP_OPENING_SECONDS)) is Progress.PAUSED:
            return [Worker("sweep", Role.SWEEP, sweep)]
    return []


def _try_short_tour(instance: Instance, state: SharedState) -> None:
    from fzn2mip.search.local.tours import short_tour

    if successors := short_tour(instance):
        dive, context = Dive(instance), LocalContext(state, partial(state.handle, "tour"))
        dive.brancher.preferred = successors
        for _ in successors:
            if state.best is None:
                dive.advance(context, tuning.TOUR_STEPS_A_NODE * len(successors))
