"""What `--solver` names: fzn2mip with flags, another installed solver, or a command that takes minizinc's arguments."""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fzn2mip.errors import UsageError
from fzn2mip.minizinc import compiler
from fzn2mip.version import __version__

OURS = "fzn2mip"


@dataclass(frozen=True)
class Solver:
    name: str
    words: tuple[str, ...]
    is_command: bool
    version: str

    @property
    def cores(self) -> int:
        found = re.search(r" (?:-p ?|--parallel[ =])(\d+)", " ".join(self.words))
        return int(found[1]) if found else 1

    def command(self, model: str) -> list[str]:
        """Worked out where the run happens, which may be another machine."""
        first, *flags = self.words
        if self.is_command:
            return list(self.words)
        if first != OURS:
            return [compiler.executable(), "--solver", first, *flags]
        if b"autotable" in Path(model).read_bytes():
            return [sys.executable, "-P", "-m", OURS, *flags]
        return compiler.command(*flags)


@cache
def _installed() -> dict[str, str]:
    """Every id, name and tag that selects a solver, with that solver's version."""
    found = {}
    for solver in json.loads(compiler.run([compiler.executable(), "--solvers-json"])[0]):
        for name in (solver["id"], solver["id"].rpartition(".")[2], solver["name"], *solver.get("tags", ())):
            found[name.lower()] = solver["version"]
    return found


@cache
def minizinc_version() -> str:
    found = re.search(r"version (\S+?),?\s", compiler.run([compiler.executable(), "--version"])[0])
    return found[1] if found else "unknown"


def parse_solver(text: str) -> Solver:
    """`LABEL=...` gives it a name of its own in results and reports."""
    labelled = re.fullmatch(r"([\w.+-]+)=(.*)", text.strip(), re.DOTALL)
    try:
        first, *flags = shlex.split(labelled[2] if labelled else text)
    except ValueError:
        raise UsageError(f"--solver: '{text}' is empty, or has an unclosed quote") from None
    name = labelled[1] if labelled else text.strip()
    if first == OURS:
        return Solver(name, (first, *flags), False, __version__)
    if version := _installed().get(first.lower().partition("@")[0]):
        return Solver(name, (first, *flags), False, version)
    if program := shutil.which(os.path.expanduser(first)):
        return Solver(name, (os.path.abspath(program), *flags), True, "unknown")
    raise UsageError(f"--solver: '{first}' is neither a solver that MiniZinc knows nor a command")
