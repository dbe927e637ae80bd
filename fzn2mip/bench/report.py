"""The standings as text, and every run as CSV."""

from __future__ import annotations

import csv
from collections.abc import Sequence

from fzn2mip.bench.scores import Judged, Standing, speed_up

HEADINGS = ("solver", "runs", "solved", "answered", "wrong", "PAR2", "Borda complete", "incomplete", "primal integral")
_LEAST_SECONDS = 2.0  # below this, start-up and noise decide a ratio
_COLUMNS = ["instance", "solver", "seed", "repeat", "time_limit", "method", "status", "objective", "bound", "seconds"]
_COLUMNS += ["flatten_seconds", "solve_seconds", "cpu_seconds", "peak_megabytes", "check"]


def cells(standing: Standing) -> list[str]:
    return [f"{value:.2f}" if isinstance(value, float) else str(value) for value in vars(standing).values()]


def remarks(judged: Sequence[Judged], table: Sequence[Standing]) -> list[str]:
    lines = []
    for other in table[1:]:
        ratio, count = speed_up(judged, table[0].solver, other.solver, _LEAST_SECONDS)
        if count:
            lines.append(
                f"{table[0].solver} is {ratio:.2f} times as fast as {other.solver} (geometric mean of PAR2 times "
                f"over the {count} runs that either solves and on which either needs over {_LEAST_SECONDS:.0f} s)"
            )
    return lines + [f"WRONG: {run.result.solver} on {run.result.instance}: {run.fault}" for run in judged if run.fault]


def as_text(judged: Sequence[Judged], table: Sequence[Standing]) -> str:
    rows = [list(HEADINGS), *map(cells, table)]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for name, *rest in rows]
    return "\n".join([*lines, "", *remarks(judged, table)]).rstrip()


def _as_text_cell(value: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def write_csv(judged: Sequence[Judged], path: str) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*_COLUMNS, "solved", "wrong"])
        for run in judged:
            values = [*(getattr(run.result, column) for column in _COLUMNS), int(run.solved), run.fault]
            writer.writerow(map(_as_text_cell, values))
