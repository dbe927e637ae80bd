"""Every predicate, in every form and on every engine, has the solutions that brute force finds."""

from itertools import count, cycle, islice

import pytest
from differential import MAX_LISTED, check_seed, report
from random_models import PREDICATES, random_model
from support import UNLIKE_ENGINES, brute_force, by_engine, flatten, run, statistics

from fzn2mip.constraints import registry
from fzn2mip.constraints.binding import bind
from fzn2mip.flatzinc import parse
from fzn2mip.options import TABLE_FORMS


def telling_models(name):
    """Those with some solutions, but few enough for an engine to list."""
    for seed in range(400):
        model = random_model(f"{name} {seed}", [name])
        if model.variables and 1 <= len(brute_force(model.text())) <= MAX_LISTED:
            yield model


@pytest.mark.parametrize("name", PREDICATES)
def test_predicate_in_every_form(name):
    constraints = bind(parse(next(telling_models(name)).text())).constraints
    forms = dict.fromkeys(form for c in constraints for form in getattr(c, "relation", c).forms) or ["auto"]
    settings = [{"engine": engine, "forms": ()} for engine in UNLIKE_ENGINES]
    for form, engine in zip(forms, cycle(UNLIKE_ENGINES)):
        named = {f"{kind.name}={form}" for c in constraints if (kind := getattr(c, "relation", c)).name}
        engines = UNLIKE_ENGINES if form == "lazy" else dict.fromkeys([engine, "cp-sat"])
        settings += [{"engine": each, "forms": tuple(named)} for each in engines]
    for model, setting in zip(cycle(islice(telling_models(name), 8)), settings):
        assert report(model, setting) is None


@pytest.mark.parametrize("first", range(0, 240, 40))
def test_random_models(first):
    assert [fault for seed in islice(count(first), 40) if (fault := check_seed(seed))] == []


@pytest.mark.parametrize("engine", UNLIKE_ENGINES)
@pytest.mark.parametrize(
    "call",
    [
        "fzn_value_precede_chain_int_reif([2,3,1],[x,y,z],b)",
        "fzn_value_precede_int_reif(2,3,[x,y,z],b)",
        "fzn_seq_precede_chain_int_reif([x,y,z],b)",
        "fzn2mip_circuit_reif([x,y,z],1,b)",
    ],
)
def test_a_reified_global_on_domains_too_wide_to_list(call, engine):
    def fzn(domain):
        return f"""{"".join(f"var {domain}: {name} :: output_var;" for name in "xyz")} var bool: b :: output_var;
            {"".join(f"constraint int_le(1,{name}); constraint int_le({name},3);" for name in "xyz")}
            constraint int_lin_eq([1,1,1],[x,y,z],6); constraint {call}; solve satisfy;"""

    assert by_engine(fzn("-50..50"), engine, presolved=False) == brute_force(fzn("1..3"))


ODD_TABLES = {
    "a repeated variable": "[x,y,x],[1,2,1, 1,0,3, 3,0,3, -1,2,-1]",
    "duplicate rows": "[x,y],[1,2, 1,2, 3,0, 3,0, -1,0]",
    "rows outside the domains": "[x,y],[1,2, 2,2, 7,0, -1,9, 3,0]",
    "no rows": "[x,y],[]",
    "a constant": "[x,5,y],[1,5,2, 3,4,0, -1,5,0]",
}


@pytest.mark.parametrize("engine", UNLIKE_ENGINES)
@pytest.mark.parametrize("form", TABLE_FORMS)
def test_odd_tables(form, engine):
    for arguments in ODD_TABLES.values():
        for call in ("({})", "_reif({},b)", "_imp({},b)", "_reif({},false)"):
            fzn = f"""var {{-1,1,3}}: x :: output_var; var {{0,2}}: y :: output_var; var bool: b :: output_var;
                constraint fzn_table_int{call.format(arguments)}; solve satisfy;"""
            for presolved in (False, True):
                assert by_engine(fzn, engine, presolved, table=form, lazy_threshold=3) == brute_force(fzn), fzn


def test_many_look_ups_in_variables_are_not_written_value_by_value_on_cp_sat():
    def nonzeros_a_look_up(count):
        fzn = flatten(f"""include "all_different.mzn"; array [1..30] of var 1..30: x; constraint all_different(x);
            array [1..{count}] of var 1..30: i; array [1..{count}] of var 1..30: y; solve satisfy;
            constraint forall (k in 1..{count}) (x[i[k]] = y[k] /\\ x[y[k]] != k mod 30 + 1);""")
        done = run("-s", "--engine", "cp-sat", "--no-solve", "-", input=fzn)
        return int(statistics(done.stdout)["mipNonzeros"]) / count

    assert nonzeros_a_look_up(80) < nonzeros_a_look_up(20) / 5


def test_the_generator_covers_every_family():
    registry.load_families()
    drawn = {type(c).name for name in PREDICATES for c in bind(parse(random_model(1, [name]).text())).constraints}
    assert set(registry.named_globals()) - drawn == {"piecewise_linear"}  # test_floats.py has it
