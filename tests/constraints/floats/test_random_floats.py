"""Random float models agree with the exact oracle, in their own units and in others."""

from collections import Counter
from fractions import Fraction

import pytest
from exact_lp import least_cost
from float_differential import float_report
from random_float_models import random_float_model


def test_the_oracle_is_exact_on_strict_rows():
    boxes, total = {"x": (0, 4), "y": (0, 4)}, {"x": Fraction(1), "y": Fraction(3)}
    above = {x: -a for x, a in total.items()}, "lt", -2
    assert least_cost(boxes, [[[above]]], {"x": 1, "y": 1}) == [Fraction(2, 3), 1]
    assert least_cost(boxes, [[[above, (total, "le", 2)]]], {"x": 1}) is None
    assert least_cost(boxes, [[[(total, "eq", 15)], [(total, "eq", 14)]]], {"x": 1}) == [2, 0]


@pytest.mark.parametrize("is_rescaled", [False, True])
def test_ordinary_models_are_proved_in_any_unit(is_rescaled):
    verdicts = Counter(float_report(random_float_model(seed), seed if is_rescaled else None) for seed in range(30))
    assert verdicts == {"proved": 30}


@pytest.mark.parametrize(("seed", "engine"), [(460, "scip"), (277, "highs"), (174, "scip"), (75, "scip")])
def test_models_on_which_an_engine_has_erred(seed, engine):
    assert float_report(random_float_model(seed), engine=engine, search="relax") == "proved"


@pytest.mark.parametrize("engine", ["auto", "highs"])
def test_a_coefficient_that_highs_drops_beside_a_large_one_in_its_row(engine):
    assert float_report(random_float_model(25718), 102875, engine=engine) == "proved"
