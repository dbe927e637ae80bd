"""goal_hierarchy, and the solve item's other annotations."""

import re
from itertools import product

import pytest
from models import knapsack
from support import flatten, run

import fzn2mip
from fzn2mip.options import ENGINES

ITEMS = """include "experimental.mzn"; array [1..7] of var 0..1: x; var bool: light :: no_output = x[1] + x[2] = 0;
constraint sum (i in 1..7) ([3, 4, 5, 2, 6, 3, 4][i] * x[i]) <= 12;
solve :: goal_hierarchy([max_goal(sum(x)), sat_goal(light), int_min_goal(7), min_goal(sum (i in 1..7) (2^i * x[i]))])
"""


def rank(x):
    return -sum(x), x[0] + x[1] > 0, sum(2**i * taken for i, taken in enumerate(x))


FITTING = [x for x in product((0, 1), repeat=7) if sum(w * t for w, t in zip([3, 4, 5, 2, 6, 3, 4], x)) <= 12]


def solve(mzn, *flags):
    done = run("-", *flags, input=flatten(mzn), timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def listed(output):
    return [tuple(map(int, found.split(","))) for found in re.findall(r"x = array1d\(1..7, ?\[(.*)\]\)", output)]


@pytest.mark.parametrize(
    "way", [[], ["-r", "1", "--search", "lns"], *(["--engine", engine, "--search", "relax"] for engine in ENGINES)]
)
def test_each_solution_is_better_in_the_order_of_the_goals(way):
    output = solve(ITEMS + "satisfy;", "-a", *way)
    ranks = list(map(rank, listed(output)))
    assert (ranks, ranks[-1]) == (sorted(set(ranks), reverse=True), min(map(rank, FITTING)))
    assert output.endswith("==========\n")


def test_the_solve_items_own_objective_comes_first():
    output = solve(ITEMS + "maximize x[5];", "-s")
    assert listed(output) == [min((x for x in FITTING if x[4]), key=rank)]
    assert ("objective=1\n" in output, "objectiveBound=1\n" in output) == (True, True)


def test_float_goals():
    mzn = """include "experimental.mzn"; var 0.0..10.0: x; var 0.0..10.0: y; var 0.0..10.0: z;
    constraint 3 * x + y + z <= 12.5; solve :: goal_hierarchy([max_goal(y + z), float_max_goal(y)]) satisfy;"""
    *lines, end = solve(mzn).split("----------\n")
    values = {name: float(value) for name, value in re.findall(r"(\w) = (.*);", "".join(lines))}
    assert (values, end) == (pytest.approx({"x": 0, "y": 10, "z": 2.5}, abs=1e-4), "==========\n")


@pytest.mark.parametrize(
    ("constraint", "end"),
    [("int_lin_eq([2,2],[x,y],3)", "=====UNSATISFIABLE====="), ("int_le(x,y)", "=====UNBOUNDED=====")],
)
def test_goals_without_a_best_solution(constraint, end):
    goals = "solve :: goal_hierarchy([max_goal(x), max_goal(y)]) satisfy;"
    assert run("-", input=f"var 0..3: x; var int: y; constraint {constraint}; {goals}", timeout=60).stdout == f"{end}\n"


def test_a_goal_that_is_none():
    done = run("-", input="var 0..3: x; solve :: goal_hierarchy([max_goal(x), first_fail]) satisfy;")
    assert (done.returncode, done.stderr.count("\n"), "goal 2 of goal_hierarchy" in done.stderr) == (1, 1, True)


def test_an_unknown_annotation_gets_one_warning():
    hints = "restart_luby(5) :: seq_search([pareto([x]), int_search([x], input_order, indomain_max, complete)])"
    done = run("-", input=f"var 0..3: x :: output_var; solve :: pareto([x]) :: {hints} satisfy;")
    assert (done.stdout, done.stderr.count("\n"), "'pareto'" in done.stderr) == ("x = 3;\n----------\n", 1, True)


@pytest.mark.parametrize("flags", [[], ["-r", "1"]], ids=["in lanes", "in rounds"])
def test_goals_that_no_dive_settles(flags):
    """Each goal starts engines of its own."""
    fzn, optimum = knapsack()
    goals = "solve :: goal_hierarchy([max_goal(gain), min_goal(x1), max_goal(x2)]) satisfy;"
    done = run("-", "-v", *flags, input=re.sub(r"solve.*", goals, fzn), timeout=120)
    assert (done.stdout.endswith(f"gain = {optimum};\n----------\n==========\n"), "goal 3 of 3" in done.stderr) == (
        True,
        True,
    )


def test_an_objective_that_presolve_leaves_unbounded():
    done = run("-", input="var int: y; constraint int_le(3,y); solve maximize y;", timeout=60)
    assert done.stdout == "=====UNBOUNDED=====\n"


def test_one_program_cannot_hold_several_goals_and_says_so(write):
    path = write("m.fzn", "var 1..3: x; var 1..3: y; solve :: goal_hierarchy([min_goal(x), max_goal(y)]) satisfy;")
    assert "goal_hierarchy is solved goal by goal" in run("explain", path).stdout
    with pytest.warns(UserWarning, match="goal_hierarchy is left out"):
        fzn2mip.linearize(path)
