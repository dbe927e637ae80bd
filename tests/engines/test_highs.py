"""What the adapter of HiGHS does beyond translating."""

from itertools import permutations

import highspy
import pytest
from support import flatten, search

from fzn2mip.engines.highs import Highs

COSTS = [[7, 2, 9, 4], [1, 8, 3, 12], [6, 11, 5, 10], [3, 3, 14, 2]]
ASSIGNMENT = f"""array [1..4, 1..4] of var 0..1: x; array [int] of int: cost = {[c for row in COSTS for c in row]};
constraint forall (i in 1..4) (sum(x[i, ..]) = 1 /\\ sum(x[.., i]) = 1);
solve minimize sum (i, j in 1..4) (cost[4 * i - 4 + j] * x[i, j]);"""
# Each column has two ones here too, but the LP takes half of each edge, for 17.5.
ODD_RING = """array [0..4] of var 0..1: x; constraint forall (i in 0..4) (x[i] + x[(i + 1) mod 5] <= 1);
solve maximize sum (i in 0..4) ((5 + i) * x[i]);"""


@pytest.mark.parametrize(
    ("mzn", "optimum", "is_one_lp"),
    [
        (ASSIGNMENT, min(sum(row[j] for row, j in zip(COSTS, order)) for order in permutations(range(4))), True),
        (ODD_RING, 16, False),
    ],
    ids=["assignment", "odd ring"],
)
def test_a_network_is_one_lp_if_its_optimum_is_whole(mzn, optimum, is_one_lp, monkeypatch):
    whole, solve_as_lp = [], Highs._solve_as_lp
    monkeypatch.setattr(Highs, "_solve_as_lp", lambda *args: whole.append(solve_as_lp(*args)) or whole[-1])
    outcome = search(flatten(mzn), engine="highs")
    assert (outcome.objective, outcome.proved, whole) == (optimum, True, [is_one_lp])


def test_the_interior_point_method_steps_in_where_the_simplex_gives_up(monkeypatch):
    class WithoutSimplex(highspy.Highs):
        def getModelStatus(self):
            is_simplex = self.getOptionValue("solver")[1] != "ipm"
            return highspy.HighsModelStatus.kUnknown if is_simplex else super().getModelStatus()

    monkeypatch.setattr(highspy, "Highs", WithoutSimplex)
    mzn = """var 0.0..9.0: x; var 0.0..9.0: y; constraint x + 2.0 * y <= 8.0 /\\ 3.0 * x + y <= 9.0;
    solve maximize x + y;"""
    outcome = search(flatten(mzn), engine="highs")
    assert (outcome.objective, outcome.proved) == (pytest.approx(5), True)


@pytest.mark.parametrize(("floats", "runs"), [(2, "true"), (9, "false")])
def test_the_reduced_cost_heuristic_runs_only_where_integers_are_many(floats, runs, tmp_path):
    fzn = flatten(f"""
        array [1..4] of var 0..5: n; array [1..{floats}] of var 0.0..9.0: x;
        constraint sum(i in 1..4)((i + 1) * n[i]) + sum(i in 1..{floats})(0.7 * i * x[i]) <= 23.5;
        solve maximize sum(i in 1..4)((2 * i + 1) * n[i]) + sum(x);""")
    search(fzn, engine="highs", write_params=str(tmp_path / "settings"))
    assert f"mip_heuristic_run_root_reduced_cost = {runs}" in (tmp_path / "settings").read_text()
