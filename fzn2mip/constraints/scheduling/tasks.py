"""What scheduling and packing share: tasks, and the literals that put one before another."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import Number
from fzn2mip.model.store import FALSE, TRUE, Store, negate

LARGEST_AREA = 2**62


class Task(NamedTuple):
    """All are variables. In packing, a task is a box's extent along one axis."""

    start: int
    duration: int
    demand: int = TRUE
    present: int = TRUE

    def earliest_end(self, store: Store) -> Number:
        return store.lo[self.start] + store.lo[self.duration]

    def latest_end(self, store: Store) -> Number:
        return store.hi[self.start] + store.hi[self.duration]

    def may_meet(self, other: Task, store: Store) -> bool:
        return bool(self.latest_end(store) > store.lo[other.start] and other.latest_end(store) > store.lo[self.start])

    def may_precede(self, other: Task, store: Store) -> bool:
        return bool(self.earliest_end(store) <= store.hi[other.start])

    def precede(self, other: Task, store: Store) -> None:
        store.set_lo(other.start, self.earliest_end(store))
        store.set_hi(self.start, store.hi[other.start] - store.lo[self.duration])
        store.set_hi(self.duration, store.hi[other.start] - store.lo[self.start])


def _key(first: Task, second: Task) -> tuple[str, int, int, int]:
    return "before", first.start, first.duration, second.start


def before(mip: Builder, first: Task, second: Task, literal: int | None = None) -> int:
    """A literal that makes `first` end by the start of `second`. It may be true whenever that is so.

    All resources share it. If there is none yet, it is `literal`, or a new binary.
    """
    key = _key(first, second)
    if key not in mip.shared:
        if not first.may_precede(second, mip.store):
            literal = FALSE
        elif first.latest_end(mip.store) <= mip.lo[second.start]:
            literal = TRUE
        else:
            literal = mip.binary() if literal is None else literal
            mip.at_most([1, 1, -1], [first.start, first.duration, second.start], 0, literal)
        mip.shared[key] = literal
    found: int = mip.shared[key]
    return found


def keep_apart(mip: Builder, one: Task, other: Task, excuses: list[int]) -> None:
    """One of the two ends by the start of the other, unless an excuse is true."""
    certain = all(excuse == FALSE for excuse in excuses) and mip.lo[one.duration] + mip.lo[other.duration] > 0
    if _key(other, one) in mip.shared:
        one, other = other, one
    ahead = before(mip, one, other)
    behind = before(mip, other, one, negate(ahead) if certain else None)
    if behind != negate(ahead):
        mip.clause([ahead, behind, *excuses])
        if mip.lo[one.duration] + mip.lo[other.duration] > 0:
            mip.at_most_one([ahead, behind])


def idle(mip: Builder, task: Task) -> list[int]:
    """The literals of which any says that the task takes no time."""
    return [mip.eq(task.present, 0), mip.le(task.duration, 0)]


def end_of(mip: Builder, task: Task) -> int:
    key = ("end", task.start, task.duration)
    if key not in mip.shared:
        end = mip.shared[key] = mip.integer(task.earliest_end(mip.store), task.latest_end(mip.store))
        mip.equal([1, 1, -1], [task.start, task.duration, end], 0)
    found: int = mip.shared[key]
    return found


def takes_time(mip: Builder, task: Task) -> int:
    """Whether the task is present and takes time."""
    absent, instant = idle(mip, task)
    if FALSE in (absent, instant):
        return negate(instant if absent == FALSE else absent)
    key = ("running", task.present, task.duration)
    if key not in mip.shared:
        running = mip.shared[key] = mip.binary()
        mip.clause([running, absent, instant])
        mip.clause([~running, negate(absent)])
        mip.clause([~running, negate(instant)])
    found: int = mip.shared[key]
    return found


def span(store: Store, tasks: Sequence[Task]) -> Number:
    """The length of a stretch that holds zero and every task."""
    ends = [0, *(end for task in tasks for end in (store.lo[task.start], task.latest_end(store)))]
    return max(ends) - min(ends)


def areas_fit(store: Store, tasks: Sequence[Task], height: Number) -> bool:
    """CP-SAT adds up areas in 64 bits. Where they overflow, it has called a feasible schedule infeasible."""
    return bool(len(tasks) * span(store, tasks) * height < LARGEST_AREA)


def native_tasks(mip: Builder, tasks: Iterable[Task]) -> list[int]:
    """The arguments for an exact engine. It works out the end of a task with a fixed duration by itself."""
    ends = ((task, task.start if mip.store.fixed(task.duration) else end_of(mip, task)) for task in tasks)
    return [x for task, end in ends for x in (task.start, task.duration, end, task.demand, task.present)]
