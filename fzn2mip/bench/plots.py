"""The cactus and scatter plots, as SVG."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullLocator

from fzn2mip.bench.scores import Judged

_FASTEST = 0.05
# Names are text, not mathematics; and the same results give the same file.
_STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "fzn2mip", "axes.grid": True}
_STYLE |= {"grid.alpha": 0.3, "axes.spines.top": False, "axes.spines.right": False}


def _in_seconds(axis: Any) -> None:
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_locator(NullLocator())


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "<svg" + text.getvalue().partition("<svg")[2]


def cactus(judged: Sequence[Judged], solvers: Sequence[str]) -> str:
    limit = max(run.result.time_limit for run in judged)
    with matplotlib.rc_context(_STYLE):
        figure = Figure((6.4, 4.4), layout="constrained")
        axes, lines = figure.subplots(), []
        for number, solver in enumerate(solvers):
            times = sorted(max(_FASTEST, run.seconds) for run in judged if run.solved and run.result.solver == solver)
            style = ("-", "--", ":")[number // 10 % 3]
            lines += axes.step([_FASTEST, *times, limit], [*range(len(times) + 1), len(times)], style, where="post")
        axes.set(xscale="log", xlabel="seconds", ylabel="runs solved", xlim=(_FASTEST, max(limit, 1)), ylim=(0, None))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        _in_seconds(axes.xaxis)
        axes.legend(lines, [f" {solver}" for solver in solvers], loc="upper left", fontsize="small")
        return _svg(figure)


def scatter(pairs: Sequence[tuple[Judged, Judged]], first: str, second: str) -> str:
    """An unsolved run lies at twice the limit."""
    ends = _FASTEST, 3 * max((run.result.time_limit for run, _ in pairs), default=1)
    with matplotlib.rc_context(_STYLE):
        figure = Figure((4.6, 4.4))
        figure.subplots_adjust(0.15, 0.13, 0.97, 0.97)
        axes = figure.subplots()
        axes.plot(ends, ends, color="grey", linewidth=0.8)
        axes.plot(*([max(_FASTEST, pair[side].par2) for pair in pairs] for side in (0, 1)), "o", alpha=0.5, ms=4)
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel=f"{first} (s)", ylabel=f"{second} (s)")
        _in_seconds(axes.xaxis)
        _in_seconds(axes.yaxis)
        return _svg(figure)
