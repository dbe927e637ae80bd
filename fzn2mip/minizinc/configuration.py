"""Our solver configurations. The flags come from `Options`, so the two cannot drift apart."""

from __future__ import annotations

import compileall
import hashlib
import json
import sys
from pathlib import Path
from typing import Any

from fzn2mip import __version__
from fzn2mip.errors import Fzn2MipError
from fzn2mip.options import FLAGS, STANDARD, Options
from fzn2mip.storage import cache_folder, write_whole

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the shared files inside the package, and a checkout beside it.
SHARE = next(folder for folder in (PACKAGE / "share", PACKAGE.parent / "share") if folder.is_dir()) / "minizinc"
NAMES = ("fzn2mip", "fzn2mip-autotable")

_TYPES = {bool: "bool", int: "int", float: "float", str: "string", tuple: "string"}
_TAKEN_BY_MINIZINC = ("--solver-time-limit",)


def configuration(name: str) -> dict[str, Any]:
    """The template in `share`, with the paths of this installation and the flags filled in."""
    filled: dict[str, Any] = json.loads((SHARE / "solvers" / f"{name}.msc").read_text())
    # MiniZinc resolves links in the first word, which would lead out of a virtual environment.
    # -P keeps the working folder, which may hold anything, off Python's path.
    filled |= {"version": __version__, "executable": ["/usr/bin/env", sys.executable, "-P", "-m", "fzn2mip"]}
    if "mznlib" in filled:
        filled["mznlib"] = str(SHARE / "fzn2mip")
    filled["stdFlags"] = [flag.names[0] for flag in FLAGS.values() if flag.group == STANDARD]
    for option, flag in FLAGS.items():
        kind = ":".join(["opt", *flag.choices]) if flag.choices else _TYPES[flag.kind]
        default = getattr(Options(), option)
        shown = "" if default in (None, ()) else str(default).lower()
        if flag.group != STANDARD:
            filled["extraFlags"] += [[n, flag.purpose, kind, shown] for n in flag.names if n not in _TAKEN_BY_MINIZINC]
    return filled


def configuration_file() -> str:
    """For running the compiler ourselves, whether or not we are registered."""
    text = json.dumps(configuration("fzn2mip"))
    name = f"solver-{hashlib.sha256(text.encode()).hexdigest()[:16]}.msc"
    try:
        if not (path := cache_folder() / name).exists():
            write_whole(path, text)
    except OSError:
        import tempfile

        write_whole(path := Path(tempfile.mkdtemp(), name), text)
    return str(path)


def register(remove: bool = False) -> list[Path]:
    """Returns the files that were written or removed."""
    paths = [Path.home() / ".minizinc" / "solvers" / f"{name}.msc" for name in NAMES]
    try:
        if remove:
            paths = [path for path in paths if path.exists()]
            for path in paths:
                path.unlink()
            return paths
        for name, path in zip(NAMES, paths):
            write_whole(path, json.dumps(configuration(name), indent=2) + "\n")
    except OSError as error:
        raise Fzn2MipError(f"{error.filename}: {error.strerror}") from None
    compileall.compile_dir(PACKAGE, quiet=2)  # where Python may not cache bytecode, every run would compile it
    return paths
