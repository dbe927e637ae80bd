"""`fzn2mip explain model.fzn`."""

from __future__ import annotations

from fzn2mip.autotable.compiling import read_any
from fzn2mip.cli.arguments import Parser, options_of
from fzn2mip.constraints.binding import bind
from fzn2mip.constraints.registry import check_forms
from fzn2mip.diagnosis.conflict import describe_conflict
from fzn2mip.diagnosis.explanation import explain
from fzn2mip.options import FORMS


def main(argv: list[str]) -> int:
    parser = Parser(
        "fzn2mip explain",
        "Shows what a model becomes: forms, sizes, big-Ms and the LP bound.",
        usage="fzn2mip explain [flags] model.fzn | model.mzn [data ...] [-D assignment]",
    )
    parser.add_argument("--conflict", action="store_true", help="list a small set of constraints that clash")
    parser.add_options("engine", FORMS)
    parsed, rest = parser.parse_known_args(argv)
    if not rest:
        parser.error("expected a model")
    options = options_of(parsed)
    check_forms(options.forms)
    problem = bind(read_any(rest, options, ["--keep-paths", "-O0"] if parsed.conflict else []))
    print(*(describe_conflict(problem) if parsed.conflict else explain(problem, options)), sep="\n")
    return 0
