"""Who leads, who gets which cores, and that a seed repeats a run."""

import random
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from models import knapsack
from support import flatten, run, statistics

from fzn2mip.catalogue import CATALOGUE
from fzn2mip.constraints.binding import bind
from fzn2mip.flatzinc import parse
from fzn2mip.options import ENGINES, Options
from fzn2mip.presolve.reduction import reduce
from fzn2mip.search.configuration import Role
from fzn2mip.search.instance import Instance
from fzn2mip.search.portfolio import plan

GLOBALS = 'include "globals.mzn";'
MODELS = {
    "floats": "var 0.0..9.0: x; var 0..9: n; constraint 1.5 * x + n <= 7.2; solve maximize x + 2 * n;",
    "rows": "array [1..9] of var 0..5: x; constraint sum (i in 1..9) (i * x[i]) <= 40; solve maximize sum(x);",
    "tour": f"""{GLOBALS} array [1..6] of var 1..6: x; constraint circuit(x);
        solve minimize sum (i in 1..6) ([(i * j) mod 7 | j in 1..6][x[i]]);""",
    "tables": f"""{GLOBALS} array [1..5] of var 1..3: x; solve minimize sum(x);
        constraint forall (i in 1..3) (table([x[i], x[i + 1], x[i + 2]], [|1,2,3|2,3,1|3,1,2|3,3,3|2,3,3|]));""",
    "schedule": f"""{GLOBALS} array [1..5] of var 0..50: s; constraint disjunctive(s, [3, 4, 5, 6, 7]);
        solve minimize sum(s);""",
    "puzzle": f"{GLOBALS} array [1..6] of var 1..6: x; constraint all_different(x) /\\ x[1] + x[2] = x[3];",
}


def instance_of(kind, **options):
    problem = bind(parse(flatten(MODELS[kind])))
    return Instance(problem, reduce(problem), Options(**options))


def workers(instance):
    return [plan(instance).leader, *plan(instance).others]


@pytest.mark.parametrize(("kind", "engine"), list(zip(MODELS, ["highs", "highs", "scip", "scip", "cp-sat", "cp-sat"])))
def test_the_leader_follows_from_the_structure(kind, engine, write):
    assert plan(instance_of(kind)).leader.engine == engine
    path = write("model.fzn", flatten(MODELS[kind]))
    for shown in (run("-v", path).stderr, run("explain", path).stdout):
        assert re.search(rf"{engine}( \(light\))? leads, since the model", shown)


@pytest.mark.parametrize(
    ("goal", "profile"), [("10 * sum(s)", "default"), ("max (t in s) (10 * t)", "light"), ("sum(s)", "light")]
)
def test_cp_sat_keeps_its_lp_for_a_sum_of_many_values_and_not_for_a_makespan(goal, profile):
    problem = bind(parse(flatten(MODELS["schedule"].replace("sum(s)", goal))))
    assert plan(Instance(problem, reduce(problem), Options())).leader.profile == profile


def test_scip_leads_with_its_cuts_where_there_is_no_objective():
    profiles = [
        [each.profile for each in workers(instance_of(kind, engine="scip"))][:2] for kind in ("puzzle", "schedule")
    ]
    assert profiles == [["default", "light"], ["light", "default"]]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("cores", [1, 4])
def test_a_named_engine_is_the_only_one(engine, cores):
    instance = instance_of("schedule", engine=engine, parallel=cores)
    names = {entry.engine for entry in workers(instance)}
    assert names == {engine}


def test_one_process_holds_gurobis_licence(monkeypatch):
    monkeypatch.setattr("fzn2mip.engines.licensed_engine", lambda: "gurobi")
    instance = instance_of("schedule", engine="gurobi")
    assert [entry.engine for entry in workers(instance)] == ["gurobi"]


@pytest.mark.parametrize("licensed", [None, "gurobi"])
@pytest.mark.parametrize("engine", ["auto", "scip", "highs", "cp-sat"])
@pytest.mark.parametrize("kind", MODELS)
def test_every_core_has_work_from_the_start(kind, engine, licensed, monkeypatch):
    monkeypatch.setattr("fzn2mip.engines.licensed_engine", lambda: licensed)
    instance = instance_of(kind, engine=engine)
    for cores in range(2, 17):
        everyone = workers(replace(instance, options=replace(instance.options, parallel=cores)))
        ready = [each for each in everyone if not each.role.improves]  # those wait for a solution
        assert sum(each.threads for each in ready) >= cores - (len(ready) < len(everyone))
        assert all(each.threads <= (cores if CATALOGUE[each.engine].has_threads else 1) for each in everyone)
        assert len({(str(each), each.seed) for each in everyone}) == len(everyone)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("schedule", [("cp-sat", 7), ("highs", 1)]),
        ("rows", [("highs", 1), ("cp-sat", 6)]),
        ("tables", [("scip", 1), ("cp-sat", 6)]),
        ("floats", [("highs", 1), *[("scip", 1)] * 7]),
    ],
)
def test_eight_cores(kind, expected):
    everyone = workers(instance_of(kind, parallel=8))
    provers = [each for each in everyone if each.role is Role.LEADER or each.role.challenges]
    assert [(each.engine, each.threads) for each in provers] == expected


@pytest.mark.parametrize(
    ("kind", "options", "expected"),
    [
        ("schedule", {}, ["cp-sat (polish, seeker)", "scip (light, seeker)", "cp-sat (core)"]),
        ("schedule", {"engine": "cp-sat"}, ["cp-sat (polish, seeker)", "cp-sat (core)"]),
        ("schedule", {"engine": "cp-sat", "search": "relax"}, []),
        ("puzzle", {}, ["cp-sat (polish, seeker)", "scip (light, seeker)"]),
        ("puzzle", {"all_solutions": True}, []),
        ("rows", {}, ["cp-sat (polish, seeker)"]),
    ],
)
def test_who_seeks_a_first_solution_and_who_is_in_reserve(kind, options, expected):
    everyone = workers(instance_of(kind, **options))
    assert [str(each) for each in everyone if each.role in (Role.SEEKER, Role.RESERVE)] == expected


def test_on_two_cores_the_leader_keeps_one_and_cp_sats_improvers_get_the_other():
    leader, *others = workers(instance_of("schedule", parallel=2))
    assert (leader.threads, {Role.POLISHER, Role.EXPLORER} - {each.role for each in others}) == (1, set())


def test_cp_sat_starts_the_workers_that_the_plan_names():
    """On a makespan: none with the usual LP, one that follows the annotations, and its neighbourhood searches."""
    fzn = job_shop(8, 8, ":: int_search(s, smallest, indomain_min)")
    log = run("--engine-log", "--engine", "cp-sat", "-p", 5, "-", input=fzn).stderr
    assert "with 4 workers" in log
    provers = re.search(r"3 full problem subsolvers: \[(.*)\]", log)[1].split(", ")
    assert ({"no_lp", "fixed"} - set(provers), "default_lp" in provers) == (set(), False)
    assert re.search(r"interleaved subsolvers: .*scheduling_\w+_lns", log)


def test_a_plain_model_has_neither_neighbourhoods_nor_a_light_profile():
    instance = instance_of("floats")
    assert [entry.engine for entry in workers(instance)] == ["highs"]


def job_shop(jobs, machines, search=""):
    draw = random.Random(3)
    times = [draw.randint(1, 50) for _ in range(jobs * machines)]
    routes = [machine for _ in range(jobs) for machine in draw.sample(range(machines), machines)]
    return flatten(f"""{GLOBALS} array [int] of int: d = {times}; array [int] of int: m = {routes};
    array [index_set(d)] of var 0..sum(d): s; solve {search} minimize max (t in index_set(d)) (s[t] + d[t]);
    constraint forall (t in index_set(d) where t mod {machines} > 0) (s[t] + d[t] <= s[t + 1]);
    constraint forall (k in 0..{machines - 1}) (let {{ set of int: T = {{t | t in index_set(d) where m[t] = k}} }} in
        disjunctive([s[t] | t in T], [d[t] | t in T]));""")


@pytest.mark.parametrize("fzn", [job_shop(7, 7), knapsack(80)[0]], ids=["cp-sat leads", "highs leads"])
def test_a_seeded_run_has_the_same_leader_and_repeats(fzn):
    unseeded, first, second = (run("-v", "-a", *seed, "-", input=fzn) for seed in ([], ["-r", "7"], ["-r", "7"]))
    assert first.stdout == second.stdout
    assert first.stdout.endswith("==========\n")
    assert re.findall("s  (.* leads.*)", first.stderr) == re.findall("s  (.* leads.*)", unseeded.stderr) != []


def test_the_log_runs_on_one_clock():
    log = run("-v", "-", input=job_shop(6, 6)).stderr.splitlines()
    times = [(float(line.split()[1]), "incumbent" in line) for line in log]
    own = [time for time, is_progress in times if not is_progress]
    assert len(own) > 5
    assert own[:5] == sorted(own[:5])
    assert 0 < own[0] <= min(time for time, _ in times)


def test_a_plug_in_with_only_a_lazy_form_goes_to_an_engine_with_callbacks(write):
    script = """
import sys
from fzn2mip.cli import main
from fzn2mip.plugin import VAR_BOOLS, Cut, Global, Separator, predicate

class Few(Separator):
    def __init__(self, xs): self.terms = xs
    def separate(self, point, integral):
        return [Cut.of(range(len(point)), 1, 2)] if point.sum() > 2.001 else []

@predicate("at_most_two", VAR_BOOLS)
class AtMostTwo(Global):
    name, forms = "at_most_two", ("lazy",)
    def __init__(self, xs): self.xs = xs
    def variables(self): return self.xs
    def holds(self, values): return sum(values[x] for x in self.xs) <= 2
    def encode_lazy(self, mip): mip.defer(Few(self.xs))

sys.exit(main(sys.argv[1:]))
"""
    fzn = """var bool: a; var bool: b; var bool: c; var 0..9: gain :: output_var; constraint at_most_two([a,b,c]);
    constraint bool_lin_eq([2,3,4],[a,b,c],gain); solve maximize gain;"""
    command = [sys.executable, write("plugged.py", script), "--search", "climb", write("model.fzn", fzn)]
    done = subprocess.run([*command, "-s"], capture_output=True, text=True)
    assert done.stdout.startswith("gain = 7;\n----------\n==========\n")
    assert (statistics(done.stdout)["engine"], done.stderr) == ("scip", "")
    named = subprocess.run([*command, "--engine", "cp-sat"], capture_output=True, text=True)
    assert (named.returncode, "only a lazy form" in named.stderr) == (1, True)
