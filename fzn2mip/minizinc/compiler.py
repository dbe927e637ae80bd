"""Runs the compiler against our library."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections.abc import Sequence

from fzn2mip.errors import Fzn2MipError, InputError, UsageError
from fzn2mip.minizinc.configuration import configuration_file


class CompilerError(InputError):
    """Its text is what the compiler wrote, unchanged."""


def executable() -> str:
    found = shutil.which(os.environ.get("MINIZINC", "minizinc"))
    if found is None:
        raise Fzn2MipError("minizinc is not on the PATH: install it, or set MINIZINC to it")
    return found


def command(*arguments: str) -> list[str]:
    return [executable(), "--solver", configuration_file(), *arguments]


def run(arguments: Sequence[str], text: str | None = None, seconds: float | None = None) -> tuple[str, str]:
    """What it wrote on standard output and standard error. `text` goes to its input. Raises TimeoutError."""
    try:
        done = subprocess.run(
            arguments, input=text or "", capture_output=True, encoding="utf-8", errors="replace", timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if done.returncode:
        raise CompilerError(done.stderr.strip() or f"minizinc ended with code {done.returncode}")
    return done.stdout, done.stderr


def refuse_unknown_flags(flags: Sequence[str]) -> None:
    """Without a model, the compiler reads its flags and does no more."""
    try:
        run(command(*flags))
    except CompilerError as error:
        if found := re.search(r"Unrecognized option or bad format `(.*)'", str(error)):
            raise UsageError(f"neither fzn2mip nor MiniZinc takes {found[1]} (see fzn2mip --help)") from None


def flatten(arguments: Sequence[str], text: str | None = None, seconds: float | None = None) -> tuple[str, str]:
    """The FlatZinc, and the warnings and traces. `text` is a model besides those among the arguments."""
    sources = [*arguments, "--input-from-stdin"] if text is not None else arguments
    ozn = [] if "--ozn" in arguments else ["--no-output-ozn"]
    return run(command("-c", "--output-fzn-to-stdout", *ozn, *sources), text, seconds)
