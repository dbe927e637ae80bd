"""Tables on disk, one JSON file each: `{"version": 1, "rows": [...]}`, named by the hash of the flattened submodel."""

from __future__ import annotations

import contextlib
import hashlib
import json
from pathlib import Path

from fzn2mip.autotable.enumeration import Row
from fzn2mip.storage import cache_folder, write_whole

VERSION = 1


def _path(fingerprint: str) -> Path:
    return cache_folder() / "tables" / f"{hashlib.sha256(fingerprint.encode()).hexdigest()}.json"


def load(fingerprint: str, width: int) -> list[Row] | None:
    """None if there is no entry, or it is damaged, or of a later version."""
    try:
        entry = json.loads(_path(fingerprint).read_bytes())
        rows = list(map(tuple, entry["rows"]))
        is_sound = all(len(row) == width and set(map(type, row)) <= {int, float} for row in rows)
        return rows if entry["version"] == VERSION and is_sound else None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def save(fingerprint: str, rows: list[Row]) -> None:
    with contextlib.suppress(OSError):  # a cache is only ever a help
        write_whole(_path(fingerprint), json.dumps({"version": VERSION, "rows": rows}))
