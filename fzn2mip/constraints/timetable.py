"""Timetable propagation for a resource: what tasks use for certain keeps the others out."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

from fzn2mip.constraints.base import Propagator, Watches
from fzn2mip.constraints.tasks import Task
from fzn2mip.model.facts import ABOVE, AT_MOST, Fact, Facts, Impasse
from fzn2mip.model.store import Store

_MAX_MOMENTS = 30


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

    def refutation(self, impasse: Impasse) -> Facts:
        """Moments at which the resource is too full, explained one by one (Schutt and others, 2011)."""
        store, room = impasse.store, impasse.store.hi[self.capacity]
        lo, hi = store.lo, store.hi
        users = [t for t in self.tasks if lo[t.present] and lo[t.demand] > 0 and lo[t.duration] > 0]
        for task in sorted(users, key=lambda task: impasse.assumed not in task):
            others = [t for t in users if t is not task and hi[t.start] < lo[t.start] + lo[t.duration]]
            facts, moments = [(self.capacity, AT_MOST, room)], list[int]()
            earliest, spare = lo[task.start], room + self.extra - lo[task.demand]
            while store.bounded(task.start) and earliest <= hi[task.start] and len(moments) < _MAX_MOMENTS:
                crowded = _last_crowded(store, others, earliest, earliest + lo[task.duration] - 1, spare)
                if crowded is None:
                    break
                moments.append(crowded[0])
                facts += [fact for other in crowded[1] for fact in _covering(store, other, crowded[0], crowded[0])]
                earliest = crowded[0] + 1
            if earliest > hi[task.start]:
                return facts + _covering(store, task, moments[0], moments[-1])
        return None


def _last_crowded(store: Store, tasks: list[Task], first: int, last: int, spare: int) -> tuple[int, list[Task]] | None:
    """The latest moment from `first` to `last` at which the tasks need more than `spare`, and few that do."""
    lo, hi = store.lo, store.hi
    near = [task for task in tasks if hi[task.start] <= last and task.earliest_end(store) > first]
    near.sort(key=lambda task: -lo[task.demand])
    ends = {min(last, task.earliest_end(store) - 1) for task in near}
    for moment in sorted(ends | {last}, reverse=True):
        crowd, load = [], 0
        for task in near:
            if load <= spare and hi[task.start] <= moment < lo[task.start] + lo[task.duration]:
                crowd.append(task)
                load += lo[task.demand]
        if load > spare:
            return moment, crowd
    return None


def _covering(store: Store, task: Task, first: int, last: int) -> list[Fact]:
    """Why the task ends after the moment `first`, and starts by `last`."""
    start, duration, demand, present = task
    sizes = [(x, ABOVE, store.lo[x] - 1) for x in (duration, demand, present)]
    return [(start, ABOVE, first - store.lo[duration]), (start, AT_MOST, last), *sizes]
