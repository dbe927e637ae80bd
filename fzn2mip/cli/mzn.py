"""`fzn2mip model.mzn data.dzn`: tables the marked predicates, and then becomes `minizinc --solver fzn2mip`."""

from __future__ import annotations

import json
import os
import re
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import Any, NoReturn

from fzn2mip.autotable.tabling import check, tabulate
from fzn2mip.cli.arguments import Parser
from fzn2mip.cli.printer import warn
from fzn2mip.cli.rewording import SOURCES_VARIABLE
from fzn2mip.errors import Fzn2MipError
from fzn2mip.minizinc.compiler import command, refuse_unknown_flags
from fzn2mip.minizinc.inputs import Inputs
from fzn2mip.options import Options
from fzn2mip.runtime.family import arguments_of_parent
from fzn2mip.runtime.system import become

# With these the compiler only describes or checks the model, which may still lack its data.
_WITHOUT_SOLVING = {"--model-interface-only", "--model-types-only", "--model-check-only", "--instance-check-only"}
_SPELLINGS = {"--intermediate-solutions": "-i", "--all": "-a", "--all-solns": "-a", "--seed": "-r"}


def swallowed() -> tuple[dict[str, Any], list[str]]:
    """MiniZinc never hands these options and flags to a solver of .mzn files, so we read its command line."""
    words = [_SPELLINGS.get(word, word) for word in arguments_of_parent("minizinc") or []]
    parser = Parser("minizinc", "", add_help=False)
    parser.add_options("all_solutions", "intermediate", "seed", "time_limit")
    # A short flag's parser would claim every longer word that starts alike.
    known, rest = parser.parse_known_args([word for word in words if not re.match("-[a-z].", word)])
    return vars(known), [word for word in rest if word in ("--json-stream", "--output-time")]


def run_model(options: Options, arguments: list[str], began: float) -> NoReturn:
    streams = "--json-stream" in arguments
    try:
        _become_minizinc(options, arguments, began, _stream_warning if streams else warn)
    except Fzn2MipError as error:
        if streams:
            kind = re.search(r"(syntax|type|evaluation|include) error|assertion failed", str(error), re.IGNORECASE)
            print(json.dumps({"type": "error", "what": kind[0].lower() if kind else "error", "message": str(error)}))
        raise


def _stream_warning(text: str) -> None:
    print(json.dumps({"type": "warning", "message": text}), flush=True)


def _check_flags(options: Options, inputs: Inputs) -> None:
    """Once MiniZinc has taken over, a wrong flag is just a failure, with no exit code of its own."""
    if inputs.other:
        refuse_unknown_flags(inputs.other)
    if options.forms:
        from fzn2mip.constraints.registry import check_forms

        check_forms(options.forms)
    if options.engine_params or options.read_params:
        from fzn2mip.cli.parameters import check_parameters

        check_parameters(options)


def _become_minizinc(options: Options, arguments: list[str], began: float, warn: Callable[[str], None]) -> NoReturn:
    inputs = Inputs.of(arguments)
    _check_flags(options, inputs)
    tabled = tabulate(inputs, options if _WITHOUT_SOLVING.isdisjoint(arguments) else replace(options, autotable="off"))
    if tabled.warnings and not tabled.tables:
        check(tabled, inputs)
    for warning in tabled.warnings:
        warn(warning)
    for choice in tabled.choices if options.verbose else ():
        print(f"% {choice}", file=sys.stderr)
    if not tabled.is_plain:
        os.environ[SOURCES_VARIABLE] = json.dumps(arguments)
        arguments = [*inputs.other, *inputs.data_arguments(), "--input-from-stdin"]
        with tempfile.TemporaryFile() as file:
            file.write(tabled.text().encode())
            file.seek(0)
            os.dup2(file.fileno(), 0)
    flags = replace(options, time_limit=None, verbose=False).arguments()
    if options.verbose:
        flags.append("--verbose-solving")
    if options.time_limit:
        flags += ["--time-limit", str(max(1, options.time_limit - int(1000 * (monotonic() - began))))]
    become(command(*flags, *arguments))
