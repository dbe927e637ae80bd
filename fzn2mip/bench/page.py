"""The report as one HTML page that needs no other file."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from itertools import combinations
from pathlib import Path
from string import Template

from fzn2mip.bench import plots
from fzn2mip.bench.report import HEADINGS, cells, remarks
from fzn2mip.bench.scores import Judged, Standing, rounds

_MAX_SCATTER_PLOTS = 45  # every pair of ten solvers


def _table(headings: Sequence[str], rows: Sequence[str]) -> str:
    head = "".join(f"<th><button>{escape(heading)}</button></th>" for heading in headings)
    return (
        f"<table><thead><tr>{head}</tr></thead><tbody>\n"
        + "".join(f"<tr>{row}</tr>\n" for row in rows)
        + "</tbody></table>"
    )


def _cell(run: Judged | None) -> str:
    if run is None:
        return '<td data-rank="Infinity"></td>'
    result = run.result
    kind = "wrong" if run.fault else "solved" if run.solved else "answered" if run.answered else "failed"
    words = [
        "WRONG" if run.fault else result.status,
        *([] if result.objective is None else [f"{result.objective:.12g}"]),
    ]
    text = " ".join(words) + (f" in {result.seconds:.2f} s" if run.solved else "")
    rank = run.par2 + (not run.answered) + bool(run.fault)
    return f'<td class="{kind}" data-rank="{rank}" title="{escape(run.fault or result.error)}">{escape(text)}</td>'


def _label(runs: dict[str, Judged]) -> str:
    result = next(iter(runs.values())).result
    extras = [f"seed {result.seed}"] * (result.seed is not None) + [f"repeat {result.repeat + 1}"] * bool(result.repeat)
    return escape(", ".join([result.instance, *extras]))


def as_html(judged: Sequence[Judged], table: Sequence[Standing], compared: Sequence[str] | None) -> str:
    solvers, races = [standing.solver for standing in table], rounds(judged)
    asked = [(compared[0], compared[1])] if compared else []
    pairs = list(dict.fromkeys([*asked, *combinations(solvers, 2)]))[:_MAX_SCATTER_PLOTS]
    scatters = [plots.scatter([(r[a], r[b]) for r in races if a in r and b in r], a, b) for a, b in pairs]
    summary = [
        f"<td>{escape(name)}</td>" + "".join(f'<td data-rank="{number}">{number}</td>' for number in numbers)
        for name, *numbers in map(cells, table)
    ]
    instances = [f"<td>{_label(runs)}</td>" + "".join(_cell(runs.get(name)) for name in solvers) for runs in races]
    return Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        standings=_table(HEADINGS, summary),
        remarks="".join(f"<li>{escape(line)}</li>" for line in remarks(judged, table)),
        cactus=plots.cactus(judged, solvers),
        comparing="" if pairs else "hidden",
        choices="".join(f"<option>{escape(a)} against {escape(b)}</option>" for a, b in pairs),
        scatters="".join(f"<div {'hidden' * bool(i)}>{svg}</div>" for i, svg in enumerate(scatters)),
        instances=_table(["instance", *solvers], instances),
    )
