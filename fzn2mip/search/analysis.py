"""Works out which facts made a branch fail, as lazy clause generation does (Ohrimenko, Stuckey and Codish, 2009).

The trail is undone one change at a time. A change is explained by assuming its opposite, and asking the propagator
that made it why its constraint then cannot hold. So propagators pay nothing until a conflict needs them.
"""

from __future__ import annotations

from bisect import bisect_right
from heapq import heappop, heappush
from typing import NamedTuple

from fzn2mip.model.facts import ABOVE, AT_MOST, DIFFERENT, EQUAL, Fact, Facts, Impasse, holds
from fzn2mip.model.intset import Number
from fzn2mip.presolve.reduced import Network
from fzn2mip.search.nogoods import Cause, Nogood, Nogoods

DECIDED = -1  # the cause of a decision, and of what is imposed at the root


class Lesson(NamedTuple):
    nogood: Nogood  # its first fact is the only one from the last level, and its second the latest of the others
    level: int  # of that second fact
    glue: int
    involved: list[Fact]


class Analysis:
    def __init__(self, network: Network, nogoods: Nogoods) -> None:
        self.network, self.store, self.nogoods = network, network.store, nogoods
        self.root = network.store.copy()
        self.decisions: list[Fact] = []
        self.starts: list[int] = []  # each decision's place on the trail
        self.last_values: list[Number] = [None] * len(self.store.lo)  # what each variable was last fixed to
        # The changes of one variable form a chain through the trail.
        self._latest = [-1] * len(self.store.lo)
        self._before: list[int] = []
        self._needed: dict[int, set[Fact]] = {}  # by the change that made them hold
        self._places: list[int] = []  # a heap of the negated keys
        self._met: set[Fact] = set()  # in this conflict

    def rewind(self, length: int) -> None:
        """Undo the trail down to this length."""
        store, latest, before, last_values = self.store, self._latest, self._before, self.last_values
        trail, lo, hi, holes = store.trail, store.lo, store.hi, store.holes
        for place in range(len(before), len(trail)):
            x = trail[place][0]
            before.append(latest[x])
            latest[x] = place
        for _ in range(len(trail) - length):
            x, old_lo, old_hi, old_holes = trail.pop()
            if lo[x] == hi[x]:
                last_values[x] = lo[x]
            lo[x], hi[x], holes[x], latest[x] = old_lo, old_hi, old_holes, before.pop()

    def lesson(self, cause: Cause) -> Lesson | None:
        """From the failure of that cause, by the first unique implication point. None if the root itself fails."""
        if not self.starts:
            return None
        self.rewind(len(self.store.trail))
        needed, places, starts, involved = self._needed, self._places, self.starts, list[Fact]()
        needed.clear()
        places.clear()
        self._met.clear()
        self._need(self._refutation(cause, -1))
        while places:
            place = -heappop(places)
            facts = needed.pop(place)
            level = bisect_right(starts, place)
            involved += facts
            if len(facts) == 1 and (not places or -places[0] < starts[level - 1]):
                return self._conclude(facts.pop(), involved)
            self.rewind(place)
            is_decision, decision = place == starts[level - 1], self.decisions[level - 1]
            cause = [(decision[0], decision[1] ^ 1, decision[2])] if is_decision else self.nogoods.causes[place]
            for fact in facts:
                for part in _sides(fact) if fact[1] == EQUAL else (fact,):
                    self._need([part] if fact[1] == EQUAL and holds(self.store, *part) else self._explain(part, cause))
            if is_decision:
                return self._conclude(decision, involved)
        return None

    def _conclude(self, last: Fact, involved: list[Fact]) -> Lesson:
        nogood, levels, covered = [last], [], {last[:2]}
        for place in sorted(self._needed, reverse=True):
            for fact in sorted(self._needed[place], key=_strongest_first):
                x, operator, _ = fact
                if (x, EQUAL) not in covered and (operator == DIFFERENT or (x, operator) not in covered):
                    covered.add((x, operator))
                    nogood.append(fact)
                    levels.append(bisect_right(self.starts, place))
        return Lesson(nogood, levels[0] if levels else 0, len(set(levels)) + 1, involved + nogood)

    def _need(self, facts: Facts) -> None:
        """Each must hold. Where there is no list, the decisions so far stand in for it."""
        store, latest, before, needed = self.store, self._latest, self._before, self._needed
        trail, first, met = store.trail, self.starts[0], self._met
        for fact in self.decisions[: bisect_right(self.starts, len(trail) - 1)] if facts is None else facts:
            if fact in met:
                continue
            met.add(fact)
            x, operator, value = fact
            place = latest[x]
            if operator == ABOVE:
                while place >= first and trail[place][1] > value:
                    place = before[place]
            elif operator == AT_MOST:
                while place >= first and trail[place][2] <= value:
                    place = before[place]
            elif operator == DIFFERENT:
                if not self.root.contains(x, value):
                    continue
                while place >= first:
                    _, lo, hi, holes = trail[place]
                    if lo <= value <= hi and (
                        holes is None
                        or (holes >> (value - store.base[x]) & 1 if type(holes) is int else value in holes)
                    ):
                        break
                    place = before[place]
            if place in needed:
                needed[place].add(fact)
            elif place >= first:
                needed[place] = {fact}
                heappush(self._places, -place)

    def _explain(self, fact: Fact, cause: Cause) -> Facts:
        """Facts that hold now, and from which the cause infers this one."""
        store, (x, operator, value) = self.store, fact
        lo, hi = store.lo[x], store.hi[x]
        if operator == ABOVE:
            store.hi[x] = store.at_most(x, value)
        elif operator == AT_MOST:
            store.lo[x] = store.at_least(x, value + 1)
        else:
            store.lo[x] = store.hi[x] = value
        refutation = self._refutation(cause, x)
        store.lo[x], store.hi[x] = lo, hi
        if refutation is None:
            return None
        facts = [other for other in refutation if other[0] != x]
        if operator == DIFFERENT or self.root.hi[x] - self.root.lo[x] == 1:
            return facts
        for other in refutation:
            for part in () if other[0] != x else _sides(other) if other[1] == EQUAL else (other,):
                if (own := self._without_assumption(part, operator, value)) is None:
                    return None
                facts += own
        return facts

    def _without_assumption(self, fact: Fact, operator: int, value: Number) -> Facts:
        """What must hold besides the opposite of `x operator value`, for this fact about x to follow."""
        x, own_operator, own_value = fact
        if own_operator == DIFFERENT:
            return [] if (own_value > value) == (operator == ABOVE) else [fact]
        if own_operator == operator:
            return [fact]
        lo, hi = (own_value + 1, value) if operator == ABOVE else (value + 1, own_value)
        return Impasse(self.store, self.root, x).gaps(x, lo, hi) if lo <= hi else []

    def _refutation(self, cause: Cause, assumed: int) -> Facts:
        """A propagator that knows no better blames all that is known about its constraint's variables."""
        if not isinstance(cause, int):
            return cause
        impasse = Impasse(self.store, self.root, assumed)
        facts = self.network.propagation.propagators[cause].refutation(impasse)
        if facts is None:
            facts, latest, first = [], self._latest, self.starts[0]
            for x in self.network.owner(cause).variables():
                if latest[x] >= first:
                    if (known := impasse.domain(x)) is None:
                        return None
                    facts += known
        return facts


def _sides(fact: Fact) -> tuple[Fact, Fact]:
    x, _, value = fact
    return (x, ABOVE, value - 1), (x, AT_MOST, value)


def _strongest_first(fact: Fact) -> tuple[int, Number]:
    _, operator, value = fact
    return operator, -value if operator == ABOVE else value
