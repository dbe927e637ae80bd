"""`fzn2mip model.mzn data.dzn`: tables the marked predicates, and then becomes `minizinc --solver fzn2mip`."""

from __future__ import annotations

import json
import os
import re
import sys
import tempfile
from dataclasses import replace
from time import monotonic
from typing import Any, NoReturn

from fzn2mip.autotable.data import Inputs
from fzn2mip.autotable.tabling import check, tabulate
from fzn2mip.cli.arguments import Parser
from fzn2mip.cli.printer import warn
from fzn2mip.cli.rewording import SOURCES_VARIABLE
from fzn2mip.minizinc.compiler import command
from fzn2mip.options import Options
from fzn2mip.runtime.system import become


def swallowed_options() -> dict[str, Any]:
    """MiniZinc 2.6 takes these flags and never hands them to a solver of .mzn files, so we read its command line."""
    import psutil

    parser = Parser("minizinc", "", add_help=False)
    parser.add_options("all_solutions", "intermediate", "seed", "time_limit")
    try:
        words = psutil.Process(os.getppid()).cmdline()[1:]
    except psutil.Error:
        return {}
    # A short flag's parser would claim every longer word that starts alike.
    return vars(parser.parse_known_args([word for word in words if not re.match("-[a-z].", word)])[0])


def run_model(options: Options, arguments: list[str], began: float) -> NoReturn:
    inputs = Inputs.of(arguments)
    tabled = tabulate(inputs, options)
    if tabled.warnings and not tabled.tables:
        check(tabled, inputs)
    for warning in tabled.warnings:
        warn(warning)
    for table in tabled.tables if options.verbose else ():
        print(f"% tabled {table}", file=sys.stderr)
    if not tabled.is_plain:
        os.environ[SOURCES_VARIABLE] = json.dumps(arguments)
        arguments = [*inputs.other, *inputs.data_arguments(), "--input-from-stdin"]
        with tempfile.TemporaryFile() as file:
            file.write(tabled.text().encode())
            file.seek(0)
            os.dup2(file.fileno(), 0)
    flags = replace(options, time_limit=None, verbose=False).arguments() + ["--verbose-solving"] * options.verbose
    if options.time_limit:
        flags += ["--time-limit", str(max(1, options.time_limit - int(1000 * (monotonic() - began))))]
    become(command(*flags, *arguments))
