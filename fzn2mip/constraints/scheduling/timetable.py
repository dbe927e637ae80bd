"""Timetable propagation for a resource: what tasks use for certain keeps the others out."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

from fzn2mip.constraints.base import Propagator, Watches
from fzn2mip.constraints.scheduling.tasks import Task
from fzn2mip.model.store import Store


class Timetable(Propagator):
    heavy = True

    def __init__(self, tasks: Sequence[Task], capacity: int, extra: int = 0) -> None:
        """The resource has the constant `extra` besides the variable `capacity`."""
        self.tasks = tasks
        self.capacity = capacity
        self.extra = extra

    def watches(self) -> Watches:
        return Watches(lo=[x for task in self.tasks for x in task], hi=[self.capacity, *(t.start for t in self.tasks)])

    def propagate(self, store: Store) -> bool:
        lo, hi = store.lo, store.hi
        changes: dict[int, int] = {}
        movable = []
        for start, duration, demand, present in self.tasks:
            latest, end, need = hi[start], lo[start] + lo[duration], lo[demand]
            if need > 0 and lo[duration] > 0 and hi[present]:
                certain = lo[present] and latest < end
                if certain:
                    changes[latest] = changes.get(latest, 0) + need
                    changes[end] = changes.get(end, 0) - need
                if lo[start] < latest or not lo[present]:
                    movable.append((start, lo[duration], need, present, latest, end if certain else latest))
        times = sorted(changes)
        loads = list(accumulate(map(changes.__getitem__, times)))
        peak = max(loads, default=0)
        store.set_lo(self.capacity, peak - self.extra)
        for start, length, need, present, own_from, own_to in movable:
            room = hi[self.capacity] + self.extra - need
            if peak <= room:
                continue
            earliest, latest = lo[start], hi[start]
            i = max(0, bisect_right(times, earliest) - 1)
            while i < len(times) - 1 and times[i] < earliest + length:
                if loads[i] > room and not own_from <= times[i] < own_to:
                    earliest = times[i + 1]
                i += 1
            if room < 0 or earliest > latest:
                store.make_true(~present)
            elif lo[present]:
                i = min(len(times) - 1, bisect_left(times, latest + length)) - 1
                while i >= 0 and times[i + 1] > latest:
                    if loads[i] > room and not own_from <= times[i] < own_to:
                        latest = times[i] - length
                    i -= 1
                store.set_lo(start, earliest)
                store.set_hi(start, latest)
        return False
