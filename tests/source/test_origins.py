"""No message of an ordinary run speaks of a temporary file, or of a flat name for a named variable."""

import pytest
from support import minizinc, run

import fzn2mip

CURVED = """enum Tank = {Left, Right};
array [Tank] of var 1.0..9.0: level;
constraint level[Left] <= level[Right];
constraint level[Left] * level[Right] >= 7.0;
"""
HUGE = """enum Day = {Mon, Tue};
array [Day] of var set of 1..2000000: guests;
constraint card(guests[Tue]) = 1;
output ["none shown"];
"""
MARKED = "predicate odd(var 1..3: x) :: presolve(autotable) = x != 2;\nvar 1..3: k;\nconstraint odd(k);\n"
REFUSAL = ": float_times is not linear"


def test_the_command_line_and_minizinc_name_the_line(write):
    path = write("m.mzn", CURVED)
    assert f"fzn2mip: {path}:4{REFUSAL}" in run("--engine", "highs", path).stderr
    flags = ["--solver", "fzn2mip", "--engine", "highs", "-O2", "--output-mode", "json"]
    assert f"fzn2mip: {path}:4{REFUSAL}" in minizinc(*flags, path).stderr
    assert f"fzn2mip: {path}:4{REFUSAL}" in run("explain", "--engine", "highs", path).stderr


def test_a_tabled_model_keeps_its_files_and_lines(write):
    included = write("tanks.mzn", CURVED)
    path = write("m.mzn", f'{MARKED}include "tanks.mzn";')
    assert f"fzn2mip: {included}:4{REFUSAL}" in run("--engine", "highs", path).stderr
    included.write_text("\n\nconstraint nothing;")
    assert f"{included}:3.12" in run(path).stderr


def test_python_names_the_variable_and_its_line():
    with pytest.raises(fzn2mip.InputError, match=r"^<text>:2: set variable 'guests\[Mon\]' must have"):
        fzn2mip.solve(fzn2mip.ModelText(HUGE))


def test_without_the_source_no_temporary_file_is_named():
    done = minizinc("--solver", "fzn2mip", "--input-from-stdin", input=HUGE)
    assert "fzn2mip: the flattened model: set variable" in done.stderr


def test_written_programs_have_the_models_names(write, tmp_path):
    model = """enum Day = {Mon, Tue}; array [Day, 0..0] of var 0..9: made; array [Day] of var 0..9: hidden;
    constraint forall (d in Day) (3 * made[d, 0] + 2 * hidden[d] >= 7);
    solve minimize sum(made) + sum(hidden); output ["\\(made)"];"""
    names = {"made(Mon,0)", "made(Tue,0)", "hidden(Mon)", "hidden(Tue)"}
    assert set(fzn2mip.linearize(write("m.mzn", model)).names) >= names
    run("--write-model", tmp_path / "m.lp", "--no-solve", tmp_path / "m.mzn")
    assert set((tmp_path / "m.lp").read_text().split()) >= names
    assert {path.name for path in tmp_path.iterdir()} == {"m.mzn", "m.lp"}


def test_names_and_lines_where_the_compiler_merges_terms_when_it_keeps_paths(write, tmp_path):
    paid = "array [Tank] of var 0..8: hours;\nvar 0.0..99.0: pay = 1.5 * sum(hours);\n"
    path = write("m.mzn", CURVED + paid)
    assert f"fzn2mip: {path}:4{REFUSAL}" in minizinc("--solver", "fzn2mip", "--engine", "highs", path).stderr
    assert f"fzn2mip: {path}:4{REFUSAL}" in run("explain", "--engine", "highs", path).stderr
    linear = f"enum Tank = {{Left, Right}};\n{paid}constraint hours[Left] + 2 * hours[Right] >= 5; solve minimize pay;"
    assert "LP bound: 3.75" in run("explain", write("m.mzn", linear)).stdout
    assert set(fzn2mip.linearize(path).names) >= {"hours(Left)", "hours(Right)"}


def test_a_warning_names_the_line(write):
    path = write("m.mzn", CURVED + "solve minimize sum(level);")
    warning = f"no second engine can prove it: {path}:4{REFUSAL}"
    assert warning in minizinc("--solver", "fzn2mip", "--confirm", path).stderr
    assert warning in run("--confirm", path).stderr
    assert warning in fzn2mip.solve(path, confirm=True).warnings[0]
