import math

import pytest
from support import flatten, run, search

ENGINES = ["gurobi", "scip", "highs"]  # that take floats

XY = "var -2.0..3.0: x; var -9.0..9.0: y; var -3..3: i; var bool: b;"
LINEAR = {
    "y = 2.0 * x - 0.5": 5.5,
    "y = abs(x - 2.0)": 4,
    "y = min(x, 1.0 - x)": 0.5,
    "y = max([x, -x, 1.0]) /\\ x <= 1.5": 2,
    "y = x * i /\\ x <= 1.0": 6,
    "y = [1.5, x, 0.25][i]": 3,
    "y < 2.5": 2.5,
    "y != 9.0 /\\ (b <-> y >= 4.0) /\\ not b": 4,
    "y = x \\/ y = x + 1.5": 4.5,
    "y in {1.5, 2.5} /\\ y <= x": 2.5,
}
ROUNDED = {"floor": (-1.5, -2), "ceil": (-1.5, -1), "round": (2.5, 3)}
CURVED = {
    "y = x * (2.0 - x)": 1,
    "y = 1.0 / (x + 2.5)": 2,
    "y = sqrt(x + 2.0) - 0.5 * x": 1.5,
    "y = exp(x) - 5.0 * x /\\ x >= 0.0": math.exp(3) - 15,
    "y = ln(x + 3.0)": math.log(6),
    "y = pow(x, 3.0) /\\ x <= 2.0": 8,
    "y = sin(x) + cos(x)": math.sqrt(2),
    "y = atan(x)": math.atan(3),
}


def highest(constraint, engine):
    outcome = search(flatten(f"{XY} constraint {constraint}; solve maximize y;"), engine=engine)
    assert outcome.proved
    return outcome.objective


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("constraint", LINEAR)
def test_what_every_lp_engine_takes(constraint, engine):
    assert highest(constraint, engine) == pytest.approx(LINEAR[constraint], abs=1e-4)


@pytest.mark.parametrize("engine", ["scip", "gurobi"])
@pytest.mark.parametrize("constraint", CURVED)
def test_curves(constraint, engine):
    assert highest(constraint, engine) == pytest.approx(CURVED[constraint], abs=1e-4)


@pytest.mark.parametrize("way", ROUNDED)
def test_rounding(way):
    x, whole = ROUNDED[way]
    for method in ("minimize", "maximize"):
        fzn = f"var {x}..{x}: x; var -9..9: i; constraint float_{way}(x,i); solve {method} i;"
        assert search(fzn).objective == whole


def test_a_strict_comparison_stays_strict():
    assert highest("y < 2.5", "scip") < 2.5


def test_an_engine_that_cannot_says_which_can():
    fzn = flatten(f"{XY} constraint y = exp(x); solve maximize y;")
    done = run("--engine", "highs", "-", input=fzn)
    assert (done.returncode, "float_exp" in done.stderr, "--engine scip" in done.stderr) == (1, True, True)
    assert run("-", input=fzn).stdout.endswith("==========\n")
