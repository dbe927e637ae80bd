"""Races every table form on a manifest, and prints the results as the table paper does.

python benchmarks/table_forms.py MANIFEST RESULTS [more flags of `fzn2mip bench run`]
"""

from __future__ import annotations

import sys
from statistics import median

from fzn2mip.bench.results import read_results
from fzn2mip.bench.scores import Judged, Standing, judge, standings
from fzn2mip.cli import main as fzn2mip

FORMS = {
    **{form.upper(): f"--table {form}" for form in ("int", "bool", "mdd", "mdd-dom")},
    **{cuts.upper(): f"--table lazy --table-cuts {cuts}" for cuts in ("generate", "fractional", "cutlift", "all")},
    "HYBRID": "--table hybrid",
    "auto-relax": "--search relax",
    "auto": "",
}


def summary(standing: Standing, judged: list[Judged]) -> str:
    """A program is *posted* once it is built. Rows and cuts are medians over the posted ones."""
    reported = [run.result.statistics for run in judged if run.result.solver == standing.solver]
    posted = [statistics for statistics in reported if statistics.get("mipColumns")]
    sizes = [f"{median(each[key] for each in posted):,.0f}" if posted else "" for key in ("mipRows", "lazyCuts")]
    return f"| {standing.solver} | {len(posted)} | {standing.solved} | {standing.par2:.1f} | {' | '.join(sizes)} |"


def main(manifest: str, results: str, *more: str) -> int:
    solvers = [word for name, flags in FORMS.items() for word in ("--solver", f"{name}=fzn2mip {flags}")]
    if code := fzn2mip(["bench", "run", manifest, "--out", results, *solvers, *more]):
        return code
    judged = judge(read_results(results))
    table = {standing.solver: standing for standing in standings(judged)}
    print("| form | posted | solved | PAR2 | rows | cuts |\n|---|---|---|---|---|---|")
    for name in dict.fromkeys([*FORMS, *(run.result.solver for run in judged)]):
        print(summary(table[name], judged))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)
