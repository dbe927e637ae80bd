"""The paths with which the compiler says where each flat item came from."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

# Without the second flag, the compiler writes a table of paths beside the model.
KEEP_PATHS = ("--keep-paths", "--output-paths-to-file", os.devnull)

_PATH = re.compile(r' ?:: ?mzn_path\("((?>(?:[^"\\]++|\\.)*))"\)')
_FRAME = re.compile(r"(?:^|;)([^|;]+)\|([1-9]\d*)\|\d+\|\d+\|\d+\|")


def take_paths(text: str) -> tuple[list[str], dict[int, str]]:
    """The lines of the FlatZinc without their paths, and the paths by line number."""
    lines, paths = text.split("\n"), {}
    for i, line in enumerate(lines):
        if found := _PATH.search(line):
            lines[i], paths[i + 1] = _PATH.sub("", line), found[1]
    return lines, paths


def frames(path: str) -> Iterator[tuple[str, int]]:
    """Files and lines, from the outermost inwards."""
    return ((found[1], int(found[2])) for found in _FRAME.finditer(path))
