"""Ways to list a model's solutions, for tests to compare. A solution is the text that fzn2mip would print for it."""

import contextlib
import itertools
import json
import re
import subprocess
import tempfile
from pathlib import Path

from fzn2mip import engines
from fzn2mip.constraints.binding import bind
from fzn2mip.engines.engine import Listener, Settings
from fzn2mip.flatzinc import format_solution, parse
from fzn2mip.model.store import Failure
from fzn2mip.options import Options
from fzn2mip.presolve.linearization import linearize
from fzn2mip.presolve.propagation import Propagation
from fzn2mip.presolve.reduced import Reduced
from fzn2mip.presolve.reduction import Presolved, presolve
from fzn2mip.search.exclusion import Distinct

LIBRARY = Path(__file__).parents[1] / "share" / "minizinc" / "fzn2mip"


def flatten(mzn):
    """The FlatZinc that the installed compiler writes against our library."""
    with tempfile.TemporaryDirectory() as folder:
        configuration = {"id": "test.flatten", "name": "flatten", "version": "1", "mznlib": str(LIBRARY)}
        Path(folder, "flatten.msc").write_text(json.dumps(configuration | {"executable": "none"}))
        return _compile(mzn, folder, "--solver", "./flatten.msc")


def _compile(mzn, folder, *flags):
    Path(folder, "model.mzn").write_text(mzn)
    command = ["minizinc", *flags, "-c", "--output-fzn-to-stdout", "--no-output-ozn", "model.mzn"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def gecode(mzn):
    """Gecode's solutions on the standard decompositions. Give the model no output item."""
    with tempfile.TemporaryDirectory() as folder:
        fzn = _compile(mzn, folder, "--solver", "gecode", "-G", "std")
    run = subprocess.run(["fzn-gecode", "-a", "-"], input=fzn, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "==========" in run.stdout or "UNSATISFIABLE" in run.stdout
    return {_canonical(solution) for solution in run.stdout.split("----------\n")[:-1]}


def _canonical(text):
    """The same for any order of lines, and for any way to write a set."""

    def listed(match):
        return "{" + ",".join(map(str, range(int(match[1]), int(match[2]) + 1))) + "}"

    lines = re.sub(r"array\dd\([^\[]*(\[.*\])\)", r"\1", text).replace(" ", "")
    return " ".join(sorted(re.sub(r"(-?\d+)\.\.(-?\d+)", listed, lines).split()))


def _text(problem, values, reduced=None):
    values = list(values)
    if reduced:
        reduced.restore(values)
    problem.fill_aliases(values)
    assert problem.first_fault(values) is None, (problem.first_fault(values), values)
    return _canonical(format_solution(problem.model, values))


def brute_force(fzn):
    """Every assignment that the constraints' `holds` accept."""
    problem = bind(parse(fzn), merge_aliases=False)
    choices = [
        [0] if v.kind == "set" else [v.domain.lo] if v.kind == "float" else list(v.domain)
        for v in problem.model.variables
    ]
    return {
        _text(problem, values)
        for values in map(list, itertools.product(*choices))
        if all(constraint.holds(values) for constraint in problem.constraints)
    }


def by_propagation(fzn):
    """The leaves of a plain depth-first search. It fails on a leaf that the propagators should have refused."""
    problem = bind(parse(fzn))
    found = set()
    try:
        reduced = presolve(problem, Options())
    except Failure:
        return found
    store = reduced.store
    propagation = Propagation(store, [p for c in reduced.constraints for p in c.propagators(store)])

    def explore():
        assert propagation.run(10**7)
        x = next((x for x in range(len(store.lo)) if not store.fixed(x)), None)
        if x is None:
            found.add(_text(problem, store.lo, reduced))
            return
        value = store.values(x)[store.size(x) // 2]
        for change in (store.fix, store.remove):
            mark = propagation.mark()
            with contextlib.suppress(Failure):
                change(x, value)
                explore()
            propagation.undo(mark)

    with contextlib.suppress(Failure):
        explore()
    return found


def by_engine(fzn, engine="highs", presolved=True, **options):
    """The solutions of the linear form. With `presolved` off, encodings meet the declared domains as they are."""
    problem = bind(parse(fzn))
    options = Options(**options)
    found = set()
    try:
        reduced = (
            presolve(problem, options) if presolved else Presolved(problem.declared_domains(), problem.constraints, [])
        )
        listed = problem.output_variables
        tracker = Distinct(listed)
        tracked = Reduced(reduced.store, [*reduced.constraints, tracker])
        linearization = linearize(tracked, None, options, engines.FEATURES[engine], listed)
    except Failure:
        return found
    solver = engines.load(engine, linearization.program, Settings(profile="probe"))
    while True:
        points = []
        listener = Listener()
        listener.on_point = points.append
        assert solver.solve(listener).ending == "closed"
        if not points:
            return found
        for point in points:
            values = linearization.values(point)
            found.add(_text(problem, values, reduced))
            cut = tracker.exclusion(values, linearization.translation)
            if not len(cut.indices):
                return found
            solver.add_rows([cut])
