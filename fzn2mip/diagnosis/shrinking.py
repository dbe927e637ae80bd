"""From a set that clashes to a minimal one, by dropping ever smaller halves, as in QuickXplain (Junker, 2004)."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T", bound=Hashable)

_FIRST_SECONDS = 2.0
_PATIENCE_GROWTH = 4


class Shrunk(NamedTuple, Generic[T]):
    members: list[T]  # proved to clash
    minimal: bool  # proved not to without any one of them
    interrupted: bool = False


def shrink(
    members: Sequence[T], clash: Callable[[list[T], float], bool | None], deadline: float, likely: Sequence[T] = ()
) -> Shrunk[T]:
    """`clash` takes members and seconds, and returns None if these do not tell. `likely` is a guess at the result."""
    kept, guessed = list(members), set(likely)
    waiting = [[member] for member in likely] + [[member for member in members if member not in guessed]]
    if not likely:
        waiting = [kept[: len(kept) // 2], kept[len(kept) // 2 :]]
    undecided: list[list[T]] = []
    seconds = _FIRST_SECONDS
    try:
        while (waiting or undecided) and (left := deadline - monotonic()) > 0:
            if not waiting:
                waiting, undecided, seconds = undecided, [], seconds * _PATIENCE_GROWTH
            if not (chunk := waiting.pop()):
                continue
            dropped = set(chunk)
            rest = [member for member in kept if member not in dropped]
            # The guess may be all that there is time for.
            verdict = clash(rest, left if likely and set(rest) == guessed else min(seconds, left))
            if verdict:
                kept = rest
            elif len(chunk) > 1:
                waiting += [chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]]
            elif verdict is None:
                undecided.append(chunk)
    except KeyboardInterrupt:
        return Shrunk(kept, False, interrupted=True)
    return Shrunk(kept, not any(waiting) and not undecided)
