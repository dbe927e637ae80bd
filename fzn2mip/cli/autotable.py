"""`fzn2mip autotable model.mzn data.dzn -o tabled.mzn`."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path

from fzn2mip.autotable.tabling import check, tabulate
from fzn2mip.cli.arguments import Parser, options_of
from fzn2mip.cli.printer import warn
from fzn2mip.errors import UsageError
from fzn2mip.minizinc.inputs import Inputs


def main(argv: list[str]) -> int:
    parser = Parser(
        "fzn2mip autotable",
        "Writes a model for any solver, in which the annotated predicates are tables.\n"
        "The tables depend on the data, so the data is written into it too.",
        usage="fzn2mip autotable model.mzn [data ...] [-D assignment] [-o FILE]",
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="by default, standard output")
    parser.add_options("autotable_time", "autotable_rows")
    parsed, rest = parser.parse_known_args(argv)
    inputs = Inputs.of(rest)
    if inputs.other or not inputs.models:
        parser.error(f"unknown argument {inputs.other[0]}" if inputs.other else "expected a .mzn model")
    if parsed.output and Path(parsed.output).resolve() in (
        Path(path).resolve() for path in inputs.models + inputs.data
    ):
        raise UsageError(f"{parsed.output} is an input: give -o another name")
    tabled = tabulate(inputs, replace(options_of(parsed), autotable="annotated"))
    if not tabled.tables:
        check(tabled, inputs)
    text = tabled.text(portable=True) + inputs.data_text(tabled.items)
    if parsed.output:
        Path(parsed.output).write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)
    for table in tabled.tables:
        print(table, file=sys.stdout if parsed.output else sys.stderr)
    for warning in tabled.warnings if tabled.marked else ["no predicate is annotated with presolve(autotable)"]:
        warn(warning)
    return 0
