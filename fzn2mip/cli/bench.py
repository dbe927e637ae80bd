"""`fzn2mip bench run` and `fzn2mip bench report`."""

from __future__ import annotations

import re
import shlex
import signal
import sys
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from fzn2mip.bench import report, running
from fzn2mip.bench.job import Job
from fzn2mip.bench.manifest import read_instances
from fzn2mip.bench.results import Result, appending, read_results
from fzn2mip.bench.scores import judge, standings
from fzn2mip.bench.solvers import OURS, parse_solver
from fzn2mip.cli.arguments import Parser, options_of
from fzn2mip.errors import InputError, UsageError

_SECONDS = {"ms": 0.001, "s": 1, "": 1, "m": 60, "min": 60, "h": 3600}
_MEGABYTES = {"": 1, "m": 1, "mb": 1, "g": 1024, "gb": 1024}


def _quantity(text: str, units: dict[str, float] | dict[str, int], example: str) -> float:
    found = re.fullmatch(r"(\d*\.?\d+) ?([a-z]*)", text.lower())
    if not found or found[2] not in units or not float(found[1]):
        raise ArgumentTypeError(f"'{text}' is not a positive amount such as {example}")
    return float(found[1]) * units[found[2]]


def _count(text: str) -> int:
    return max(1, int(_quantity(text, {"": 1}, "2")))


def _run_parser() -> Parser:
    parser = Parser("fzn2mip bench run", "Runs every solver on every instance. Run again, it does what is missing.")
    add = parser.add_argument
    add("manifest", help="a CSV file, or a folder laid out like the Challenge's archive")
    add("--solver", action="append", required=True, help="[LABEL=] fzn2mip with flags, another solver, or a command")
    add("--out", default="results.jsonl", metavar="FILE", help="the results, as JSON Lines")
    add(
        "--time-limit", type=lambda t: _quantity(t, _SECONDS, "20s"), default=20.0, metavar="TIME", help="as 20s or 20m"
    )
    add("--memory-limit", type=lambda t: int(_quantity(t, _MEGABYTES, "4GB")), metavar="MB", help="for each run")
    add("--jobs", type=_count, default=1, metavar="N", help="runs at once")
    add("--seed", "--seeds", type=int, action="extend", nargs="+", metavar="N", help="one run for each seed")
    add("--repeats", type=_count, default=1, metavar="N", help="runs of each")
    add("--no-check", action="store_true", help="do not hand solutions back to MiniZinc")
    add("--final-only", action="store_true", help="do not ask for intermediate solutions")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--slurm", action="append", metavar="NAME=VALUE", help="run on SLURM, with this setting of dask-jobqueue")
    return parser


def _report_parser() -> Parser:
    parser = Parser("fzn2mip bench report", "Prints the standings, and names the wrong answers.")
    add = parser.add_argument
    add("results", nargs="+", help="what `bench run` wrote")
    add("--html", metavar="FILE", help="write a page with plots and a table of instances")
    add("--csv", metavar="FILE", help="write one row a run")
    add("--cactus", metavar="FILE", help="write the cactus plot as SVG")
    add("--compare", nargs=2, metavar="SOLVER", help="the scatter plot that the page shows first")
    add("--solver", action="append", help="score only these")
    return parser


def main(argv: list[str]) -> int:
    if argv[:1] == ["run"]:
        return _run(_run_parser().parse_args(argv[1:]))
    if argv[:1] == ["report"]:
        return _report(_report_parser().parse_args(argv[1:]))
    if argv[:1] not in (["-h"], ["--help"]):
        raise UsageError("expected `bench run` or `bench report` (see fzn2mip bench --help)")
    print(_run_parser().format_help(), _report_parser().format_help(), sep="\n", end="")
    return 0


def _run(parsed: Namespace) -> int:
    instances, solvers = read_instances(parsed.manifest), list(map(parse_solver, dict.fromkeys(parsed.solver)))
    if len({solver.name for solver in solvers}) < len(solvers):
        raise UsageError("--solver: two solvers have one label")
    for solver in solvers:
        if solver.words[0] == OURS:
            flags = Parser(OURS, "")
            flags.add_options()
            options_of(flags.parse_args(solver.words[1:]))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with appending(parsed.out) as (known, add):
        done, checks = {result.key for result in known}, not parsed.no_check
        jobs = [
            Job(instance, solver, parsed.time_limit, parsed.memory_limit, seed, repeat, checks, not parsed.final_only)
            for repeat in range(parsed.repeats)
            for seed in dict.fromkeys(parsed.seed or [None])
            for instance in instances
            for solver in solvers
        ]
        missing = [job for job in jobs if job.blank_result().key not in done]
        if missing and (parsed.scheduler or parsed.slurm):
            results = running.on_dask(missing, parsed.scheduler, parsed.slurm or [], parsed.jobs)
        else:
            results = running.locally(missing, parsed.jobs)
        with closing(results):
            for result in _with_progress(results, len(jobs) - len(missing), len(jobs)):
                add(result)
    next_step = f"fzn2mip bench report {shlex.quote(parsed.out)}"
    print(f"{len(missing)} runs done, {len(jobs) - len(missing)} were there: {next_step}")
    return 0


def _with_progress(results: Iterable[Result], done: int, total: int) -> Iterable[Result]:
    try:
        from tqdm import tqdm
    except ImportError:
        print("fzn2mip: for a progress bar, install fzn2mip[bench]", file=sys.stderr)
        return results
    return tqdm(results, initial=done, total=total, unit="run", smoothing=0.05)


def _report(parsed: Namespace) -> int:
    results = {result.key: result for path in parsed.results for result in read_results(path)}
    judged = [run for run in judge(list(results.values())) if not parsed.solver or run.result.solver in parsed.solver]
    table = standings(judged)
    for name in (*(parsed.solver or ()), *(parsed.compare or ())):
        if all(name != standing.solver for standing in table):
            raise UsageError(f"there is no result of the solver '{name}'")
    if not judged:
        raise InputError(f"{parsed.results[0]}: there is no result in it")
    for path in filter(None, (parsed.csv, parsed.html, parsed.cactus)):
        if Path(path).resolve() in (Path(source).resolve() for source in parsed.results):
            raise UsageError(f"{path} holds the results: write the report to another file")
    print(report.as_text(judged, table))
    if parsed.csv:
        report.write_csv(judged, parsed.csv)
    if parsed.html or parsed.cactus:
        try:
            from fzn2mip.bench import page, plots
        except ImportError:
            raise UsageError("plots need matplotlib: install fzn2mip[bench]") from None
        if parsed.html:
            Path(parsed.html).write_text(page.as_html(judged, table, parsed.compare), encoding="utf-8")
        if parsed.cactus:
            Path(parsed.cactus).write_text(plots.cactus(judged, [row.solver for row in table]), encoding="utf-8")
    return 0
