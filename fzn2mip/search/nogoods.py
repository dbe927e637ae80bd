"""Learned nogoods: facts that cannot all hold. Each is watched by two of its facts that do not hold yet."""

from __future__ import annotations

from fzn2mip.model.facts import ABOVE, AT_MOST, DIFFERENT, EQUAL, Fact, impose
from fzn2mip.model.store import Failure, Store

Nogood = list[Fact]  # the first two are watched
Cause = int | Nogood  # of a change on the trail: a propagator's number, or a nogood

_KEPT = 1000
_ALWAYS_KEPT_GLUE = 2


class Nogoods:
    """Also keeps the cause of each entry of the store's trail."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.causes: list[Cause] = []
        self.broken: Nogood | None = None  # the one that raised Failure
        self.visits = 0
        self._seen = 0
        self._learned: list[tuple[int, Nogood]] = []
        self._watchers: list[dict[Fact, list[Nogood]] | None] = [None] * len(store.lo)

    def blame(self, cause: Cause) -> None:
        """For the changes that have no cause yet."""
        self.causes += [cause] * (len(self.store.trail) - len(self.causes))

    def forget_after(self, length: int) -> None:
        del self.causes[length:]
        self._seen, self.broken = min(self._seen, length), None

    def learn(self, nogood: Nogood, glue: int) -> None:
        """All its facts hold but the first, which is now denied. `glue` is the number of decisions that they span."""
        if len(nogood) > 1:
            self._learned.append((glue, nogood))
            self._watch(nogood[0], nogood)
            self._watch(nogood[1], nogood)
        x, operator, value = nogood[0]
        impose(self.store, x, operator ^ 1, value)
        self.blame(nogood)

    def thin_out(self) -> None:
        """Only at the root. Low glue marks the nogoods worth keeping (Audemard and Simon, 2009)."""
        ranked = sorted(self._learned, key=lambda entry: -entry[0])[::-1]  # the newest first among equals
        keep = _KEPT + sum(glue <= _ALWAYS_KEPT_GLUE for glue, _ in ranked)
        if len(ranked) > keep + _KEPT:
            dropped = {id(nogood) for _, nogood in ranked[keep:]}
            self._learned = [entry for entry in self._learned if id(entry[1]) not in dropped]
            self._watchers = [None] * len(self._watchers)
            for _, nogood in self._learned:
                self._watch(nogood[0], nogood)
                self._watch(nogood[1], nogood)

    def _watch(self, fact: Fact, nogood: Nogood) -> None:
        watchers = self._watchers[fact[0]]
        if watchers is None:
            self._watchers[fact[0]] = {fact: [nogood]}
        elif fact in watchers:
            watchers[fact].append(nogood)
        else:
            watchers[fact] = [nogood]

    def propagate(self, propagator: int) -> None:
        """Called when that propagator has changed domains. Raises Failure."""
        store, causes, all_watchers = self.store, self.causes, self._watchers
        trail, lo, hi, seen = store.trail, store.lo, store.hi, self._seen
        causes += [propagator] * (len(trail) - len(causes))
        while seen < len(trail):
            x, old_lo, old_hi, _ = trail[seen]
            seen += 1
            if watchers := all_watchers[x]:
                new_lo, new_hi = lo[x], hi[x]
                for fact in list(watchers):
                    _, operator, value = fact
                    if operator == ABOVE:
                        came_true = old_lo <= value < new_lo
                    elif operator == AT_MOST:
                        came_true = new_hi <= value < old_hi
                    elif operator == EQUAL:
                        came_true = new_lo == value == new_hi
                    else:
                        came_true = old_lo <= value <= old_hi and not store.contains(x, value)
                    if came_true:
                        self._rewatch(fact, watchers)
        self._seen = seen

    def _rewatch(self, fact: Fact, watchers: dict[Fact, list[Nogood]]) -> None:
        """The hottest loop of the search, so `facts.holds` is spelled out."""
        store, waiting, staying = self.store, watchers.pop(fact), []
        lo, hi, contains = store.lo, store.hi, store.contains
        self.visits += len(waiting)
        for done, nogood in enumerate(waiting):
            if nogood[0] == fact:
                nogood[0], nogood[1] = nogood[1], fact
            x, operator, value = nogood[0]
            if (
                hi[x] <= value
                if operator == ABOVE
                else lo[x] > value
                if operator == AT_MOST
                else lo[x] == value == hi[x]
                if operator == DIFFERENT
                else not contains(x, value)
            ):
                staying.append(nogood)
                continue
            for place in range(2, len(nogood)):
                y, other_operator, other_value = other = nogood[place]
                if (
                    lo[y] <= other_value
                    if other_operator == ABOVE
                    else hi[y] > other_value
                    if other_operator == AT_MOST
                    else not lo[y] == other_value == hi[y]
                    if other_operator == EQUAL
                    else lo[y] <= other_value <= hi[y] and contains(y, other_value)
                ):
                    nogood[1], nogood[place] = other, fact
                    self._watch(other, nogood)
                    break
            else:
                staying.append(nogood)
                try:
                    impose(store, x, operator ^ 1, value)
                except Failure:
                    watchers[fact], self.broken = staying + waiting[done + 1 :], nogood
                    raise
                self.blame(nogood)
        if staying:
            watchers[fact] = staying
