import re

import pytest
from support import EXAMPLES, run

MODEL = """var 1..5: x :: output_var;
var set of 1..3: s :: output_var;
var 0..9: hidden;
var 0..9: y;
array [1..2] of var int: pair :: output_array([1..2]) = [y,4];
constraint int_lt(x,y);
constraint set_in(x,s);
constraint int_times(hidden,hidden,y);
solve satisfy;
"""


@pytest.mark.parametrize(
    ("solution", "code", "verdict"),
    [
        ("x = 2; s = {2,3}; pair = array1d(1..2, [4, 4]);\n----------\n==========\n", 0, "is valid"),
        ("% other\nx = 2;\ns = 1..2;\npair = [9, 4];\n", 0, "is valid"),
        ("x = 4; s = {}; pair = [4, 4];", 1, "model.fzn:6: int_lt does not hold"),
        ("x = 2; s = {1}; pair = [4, 4];", 1, "model.fzn:7: set_in does not hold"),
        ("x = 2; s = {2}; pair = [5, 4];", 1, "model.fzn:8: int_times does not hold"),
        ("x = 0; s = {2}; pair = [4, 4];", 1, "x = 0 is outside its domain"),
        ("x = 2; s = {2};\n----------\n", 1, "no value for 'pair'"),
        ("x = 2; s = {2};\npair = [4", 1, "solution.txt:2: expected"),
        ("=====UNSATISFIABLE=====\n", 1, "no solution in it"),
    ],
)
def test_check(write, solution, code, verdict):
    done = run("check", write("model.fzn", MODEL), write("solution.txt", solution))
    assert (done.returncode, verdict in done.stdout + done.stderr) == (code, True), done


def test_check_takes_our_own_output(write):
    path = write("model.fzn", MODEL)
    assert run("check", path, "-", input=run("-a", "-s", path).stdout).stdout == "all 24 solutions are valid\n"


def test_explain_adds_up():
    shown = run("explain", EXAMPLES / "menu.mzn").stdout
    totals = map(int, re.search(r"(\d+) columns, (\d+) rows, (\d+) nonzeros", shown).groups())
    shares = re.findall(r"(?m) (\d+) +(\d+) +(\d+)$", shown)
    assert [sum(map(int, column)) for column in zip(*shares)] == list(totals)
    assert re.search(r"table_int +support +4 ", shown)
    assert "two columns need no new variables" in shown
    assert 40 <= float(re.search(r"LP bound: (.*)", shown)[1]) <= 43


def test_explain_names_the_largest_big_m(write):
    path = write("m.mzn", "var 0..900: x; var 0..900: y;\nconstraint x + 3 <= y \\/ y + 4 <= x;\nsolve minimize x + y;")
    assert re.search(r"Largest big-Ms:\n +904 +int_lin_le_reif, line 2 of .*m\.mzn", run("explain", path).stdout)
