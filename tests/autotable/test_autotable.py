import json
import re

import pytest
from support import EXAMPLES, minizinc, run

from fzn2mip.autotable.tabling import tabulate
from fzn2mip.minizinc.inputs import Inputs
from fzn2mip.options import Options

# @ stands for the annotation.
MODELS = {
    "integers and a local": """predicate p(var 0..5: a, var 0..5: b) @ = let { var 1..2: k } in a = k * b + 1;
        var 0..4: x; var 1..5: y; var 0..2: z; constraint p(x, z) /\\ p(y, z);""",
    "mixed and fixed": """enum E = {A, B, C};
        predicate p(var E: e, var bool: b, int: k, array [int] of int: w) @ = b <-> w[e] > k;
        var E: e; var bool: b; var bool: c; constraint p(e, b, 1, [1, 2, 3]) /\\ p(e, c, 2, [3, 2, 1]);""",
    "arrays": """predicate p(array [0..1, 1..2] of var 0..1: m) @ = m[0, 1] + m[1, 2] = m[0, 2] * m[1, 1] + 1;
        array [0..1, 1..2] of var 0..1: m; constraint p(m); % a comment; with "quotes
        output ["m; is \\(m) \\("a;b")"];""",
    "an array of Booleans": """predicate p(array [0..2] of var bool: bs) @ = bs[0] xor (bs[1] /\\ bs[2]);
        array [0..2] of var bool: bs; constraint p(bs);""",
    "one calls another": """predicate odd(var 0..9: a) @ = a mod 2 = 1;
        predicate p(var 0..4: a, var 0..4: b) @ = odd(a + b) /\\ a < b;
        var 0..4: x; var 0..4: y; constraint p(x, y) /\\ odd(y);""",
    "reified and negated": """predicate p(var 0..3: a, var 0..3: b) @ = a * b = 2 \\/ a = 3;
        var 0..4: x; var 0..2: y; var bool: b; constraint (b <-> p(x, y)) /\\ not p(y, y + 1);""",
    "sets": """predicate p(var set of 1..3: s, var 0..3: k) @ = card(s) = k /\\ not (k in s);
        var set of 1..3: s; var 0..3: k; constraint p(s, k);""",
    "no solution": "predicate p(var 0..3: a) @ = a * a = 5; var 0..3: x; var bool: b; constraint b \\/ p(x);",
}


def solutions(done):
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("==========\n")
    return sorted(set(done.stdout.replace("==========\n", "").split("----------\n")))


def tables_of(*arguments, **options):
    return tabulate(Inputs.of(list(map(str, arguments))), Options(**options))


@pytest.mark.parametrize("strategy", ["autotable", "autotable(model)", "autotable(calls)"])
@pytest.mark.parametrize("name", MODELS)
def test_tabling_keeps_the_solutions(write, name, strategy):
    expected = solutions(
        minizinc("--solver", "gecode", "-G", "std", "-a", write("plain.mzn", MODELS[name].replace("@", "")))
    )
    model = write("m.mzn", MODELS[name].replace("@", f":: presolve({strategy})"))
    done = run("autotable", model, "-o", tabled := model.with_name("tabled.mzn"))
    assert (" rows" in done.stdout, done.stderr) == (True, "")
    assert solutions(minizinc("--solver", "gecode", "-G", "std", "-a", tabled)) == expected
    assert solutions(run("-a", model)) == expected


def test_cards_of_adjacent_rank_are_416_rows(write):
    model = write(
        "m.mzn",
        """predicate adjacent(var 1..52: a, var 1..52: b) :: presolve(autotable) = (a - b) mod 13 in {-12, -1, 1, 12};
        var 1..52: x; var 1..52: y; constraint adjacent(x, y);""",
    )
    assert [len(table.rows) for table in tables_of(model).tables] == [416]


def test_every_route_gives_the_same_answer():
    knight = EXAMPLES / "knight.mzn"
    routes = [run(knight), run("--autotable", "off", knight)]
    routes += [minizinc("--solver", name, knight) for name in ("fzn2mip", "fzn2mip-autotable")]
    assert {done.stdout.strip() for done in routes} == {"collected 46\n----------\n=========="}


def test_the_second_configuration_passes_flags_and_data(write):
    model = write(
        "m.mzn",
        "int: n; int: k; predicate p(var 0..n: a) :: presolve(autotable) = a mod k = 0; var 0..9: x; constraint p(x);",
    )
    done = minizinc(
        "--solver", "fzn2mip-autotable", "-a", "--engine", "highs", model, write("d.dzn", "n = 7;"), "-D", "k=3"
    )
    assert sorted(re.findall(r"x = (\d)", done.stdout)) == ["0", "3", "6"]


def test_float_arguments(write):
    model = write(
        "m.mzn",
        """predicate p(var 1..3: i, var 0.0..9.0: f, float: rate) :: presolve(autotable) = f = rate * i * i;
        var 1..3: i; var 0.0..9.0: f; constraint p(i, f, 1.5); solve maximize f;""",
    )
    assert [table.rows for table in tables_of(model).tables] == [[(1, 1.5), (2, 6.0)]]
    assert "f = 6.0" in run(model).stdout


def test_calls_get_a_table_each_and_instance_their_union(write):
    text = "predicate p(var int: a) :: presolve(autotable({})) = a mod 2 = 0;"
    text += "var 0..3: x; var 6..9: y; constraint p(x) /\\ p(y);"
    for strategy, rows in (("calls", [[(0,), (2,)], [(6,), (8,)]]), ("instance", [[(0,), (2,), (6,), (8,)]])):
        assert sorted(table.rows for table in tables_of(write("m.mzn", text.format(strategy))).tables) == rows


@pytest.mark.parametrize(
    ("strategy", "signature", "advice"),
    [
        ("instance", "array [int] of var 1..3: a", "autotable(calls)"),
        ("model", "array [int] of var int: a", "autotable("),
    ],
)
def test_a_strategy_that_cannot_work_names_one_that_can(write, strategy, signature, advice):
    done = run(
        write(
            "m.mzn",
            f"""predicate total({signature}) :: presolve(autotable({strategy})) = sum(a) = 4;
        array [1..3] of var 1..3: x; constraint total(x) /\\ total(x[1..2]);""",
        )
    )
    assert (done.returncode, "m.mzn:1: 'total'" in done.stderr, advice in done.stderr) == (1, True, True)


def test_an_unbounded_argument_under_model(write):
    done = run(
        write("m.mzn", "predicate p(var int: a) :: presolve(autotable(model)) = a > 1; var 1..3: x; constraint p(x);")
    )
    assert (done.returncode, "'a' is unbounded; autotable(instance) works" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("body", "flags", "reason"),
    [
        ("a > 2 /\\ other > 7", [], "not its arguments"),
        ("a > 2", ["--autotable-rows", "3"], "more than 3 rows"),
        ("a > 2", ["--autotable-time", "0"], "time ran out"),
    ],
)
def test_a_predicate_that_stays_as_written(write, body, flags, reason):
    text = f"var 0..9: other; predicate p(var 0..9: a) :: presolve(autotable) = {body}; var 0..9: x; constraint p(x);"
    done = run(*flags, write("m.mzn", text + "solve minimize x + other;"))
    assert ("x = 3" in done.stdout, f"other = {8 * ('other' in body)}" in done.stdout, reason in done.stderr) == (
        True,
    ) * 3


APART = """predicate apart(var 0..59: a, var 0..59: b) :: presolve(autotable) = {};
    var 0..59: x; var 0..59: y; constraint apart(x, y); solve maximize 2 * x + y;"""


@pytest.mark.parametrize(
    ("body", "mode", "rows"),
    [("abs(a - b) > 3", "auto", []), ("abs(a - b) > 3", "annotated", [3192]), ("abs(a - b) = 3", "auto", [114])],
)
def test_a_large_and_loose_table_is_made_only_on_request(write, body, mode, rows):
    tabled = tables_of(write("m.mzn", APART.format(body)), autotable=mode)
    assert ([len(table.rows) for table in tabled.tables], tabled.warnings) == (rows, {})


def test_explain_names_a_predicate_that_is_better_as_written(write):
    model = write("m.mzn", APART.format("abs(a - b) > 3"))
    assert "'apart' stays as written, since its table would be large" in run("explain", model).stdout
    assert "x = 59;\ny = 55;" in run(model).stdout
    assert "3192 rows" in run("autotable", model).stderr


ALTERNATING = """include "regular.mzn"; array [1..4] of var 1..2: x; var 0..9: y; constraint outer(x) /\\ even(y);
    predicate inner(array [1..4] of var 1..2: a) = regular(a, 3, 2, [|2, 3|0, 3|2, 0|], 1, 2..3);
    predicate outer(array [1..4] of var 1..2: a) :: presolve(autotable) = inner(a) /\\ a[1] = 2;
    predicate even(var 0..9: a) :: presolve(autotable) = a mod 2 = 0; solve maximize y;"""


@pytest.mark.parametrize(("mode", "rows"), [("auto", [5]), ("annotated", [1, 5])])
def test_a_predicate_that_holds_an_automaton_is_tabled_only_on_request(write, mode, rows):
    model = write("m.mzn", ALTERNATING)
    assert [len(table.rows) for table in tables_of(model, autotable=mode).tables] == rows
    done = run("-v", "--autotable", mode, model)
    assert "x = [2, 1, 2, 1];\ny = 8;" in done.stdout
    assert ("'outer' stays as written, since it holds an automaton" in done.stderr) == (mode == "auto")


def test_a_variable_that_is_not_output_is_no_local_of_the_predicate(write):
    text = "var 0..9: other; predicate p(var 0..9: a) :: presolve(autotable) = a > other; var 0..9: x :: add_to_output;"
    assert "x = 6" in run(write("m.mzn", text + "constraint p(x) /\\ other = 5; solve minimize x;")).stdout


def test_the_cache_never_gives_a_stale_or_damaged_table(write, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    model = write(
        "m.mzn", "int: k; predicate p(var 0..6: a) :: presolve(autotable) = a mod k = 0; var 0..6: x; constraint p(x);"
    )

    def table(k):
        (found,) = tables_of(model, f"-Dk={k}").tables
        return [a for (a,) in found.rows], found.cached

    assert [table(3), table(3), table(4)] == [([0, 3, 6], False), ([0, 3, 6], True), ([0, 4], False)]
    entries = list((tmp_path / "fzn2mip" / "tables").iterdir())
    assert {"version": 1, "rows": [[0], [4]]} in [json.loads(entry.read_text()) for entry in entries]
    for damage in ('{"version": 1, "rows": [[0', '{"version": 2, "rows": [[5]]}'):
        for entry in entries:
            entry.write_text(damage)
        assert table(4) == ([0, 4], False)


def test_the_written_model_holds_its_includes_and_data(write):
    write("rule.mzn", "predicate p(var E: e, var 0..1: i) :: presolve(autotable) = w[i, e] in good;")
    model = write(
        "m.mzn",
        """include "rule.mzn"; enum E; array [0..1, E] of int: w; set of int: good; int: k;
        var E: e; var 0..k: i; constraint p(e, i);""",
    )
    data = write(
        "d.json", json.dumps({"E": [{"e": "A"}, {"e": "B"}], "w": [[1, 2], [3, 4]], "good": {"set": [[3, 3]]}})
    )
    run("autotable", model, data, "-D", "k=1", "-o", tabled := write("elsewhere/t.mzn", ""))
    assert minizinc("--solver", "gecode", "-a", tabled).stdout == "e = A;\ni = 1;\n----------\n==========\n"


def test_an_error_in_an_annotated_model_is_the_compilers(write):
    model = write("m.mzn", "predicate p(var 0..3: a) :: presolve(autotable) = a > 1;\nconstraint p(y);")
    for done in (run(model), run("autotable", model)):
        assert (done.returncode, bool(re.search(r"m\.mzn:2\.14", done.stderr)), "`y'" in done.stderr) == (1, True, True)
