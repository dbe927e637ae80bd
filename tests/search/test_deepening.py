"""Searches under rising ceilings on the cost: what they prove, and when they are not worth it."""

import re
from math import inf

import pytest
from support import flatten, instance_of

from fzn2mip.runtime.events import Request, Status
from fzn2mip.search.configuration import Configuration, Role
from fzn2mip.search.engine_search.deepening import Deepening
from fzn2mip.search.shared_state import LocalContext, SharedState
from fzn2mip.search.strategy import UNLIMITED, Bounded, Offered, Progress

# Reach the target from 1 by doubling or adding one. After the last step nothing changes.
PLAN = """int: target = {target}; array [0..{horizon}] of var 1..target: x; var 0..{horizon}: steps;
constraint x[0] = 1 /\\ steps > 0;
constraint forall (t in 1..{horizon}) (
    (t >= steps -> x[t] = target) /\\ (x[t] = x[t - 1] + 1 \\/ x[t] = 2 * x[t - 1] \\/ x[t] = x[t - 1]));
solve {goal};"""


def fewest_steps(target):
    return target.bit_length() + target.bit_count() - 2


def deepened(fzn, on_message=lambda state, message: None):
    instance, bounds = instance_of(fzn, verbose=True), []
    state = SharedState(instance.problem, Request("", instance.options), lambda event: None)

    def deliver(message):
        state.handle("deepener", message)
        on_message(state, message)
        if isinstance(message, Bounded):
            bounds.append(message.cost)

    strategy = Deepening(instance, Configuration("cp-sat", "light", Role.DEEPENER))
    assert strategy.run(LocalContext(state, deliver), UNLIMITED) is Progress.DONE
    return state, bounds


@pytest.mark.parametrize("goal", ["minimize steps", "maximize -steps"])
@pytest.mark.parametrize("target", [2, 8, 9, 23, 31, 32, 63, 95, 127])
def test_it_proves_the_optimum_wherever_that_lies_among_the_ceilings(target, goal):
    state, bounds = deepened(flatten(PLAN.format(target=target, horizon=48, goal=goal)))
    assert (state.result.status, state.best_cost) == (Status.OPTIMAL, fewest_steps(target))
    assert max(bounds, default=-inf) <= fewest_steps(target)


def test_refuted_ceilings_give_bounds_and_no_verdict(capfd):
    state, bounds = deepened(flatten(PLAN.format(target=255, horizon=15, goal="minimize steps")))
    ceilings = [int(number) for number in re.findall(r"no further than (\d+)", capfd.readouterr().err)]
    assert (state.result, state.best) == (None, None)
    assert ceilings == sorted(set(ceilings))
    assert bounds[-1] == ceilings[-1] + 1 <= fewest_steps(255)


def test_it_retires_once_another_search_has_come_below_its_ceiling(capfd):
    def interfere(state, message):
        if not isinstance(message, Offered):
            state.best_cost = min(state.best_cost, 1)

    deepened(flatten(PLAN.format(target=127, horizon=48, goal="minimize steps")), interfere)
    assert capfd.readouterr().err.count("no further than") == 1


def test_it_loads_no_engine_where_a_ceiling_leaves_the_domains_as_they_are(capfd):
    fzn = flatten("array [1..200] of var 0..1: x; constraint sum(x[1..99]) > x[200] + 5; solve minimize sum(x);")
    assert deepened(fzn)[0].result is None
    assert "linearized" not in capfd.readouterr().err
