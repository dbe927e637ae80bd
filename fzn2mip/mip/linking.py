"""The rows that tie each integer variable to the literals that were asked of it, and keep it out of its holes."""

from __future__ import annotations

from bisect import bisect_right
from itertools import pairwise

import numpy as np

from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import INF, IntSet, Number

# Beyond this span one row over all literals would hold unsafe coefficients, so each literal gets a conditional row.
_MAX_SPAN = 1_000_000

_Segment = tuple[Number, Number]


def link_literals(mip: Builder, objective: int) -> None:
    if mip.features.exact:
        _link_exactly(mip, objective)
        return
    defined = set(mip.definitions)
    holes = mip.store.holes
    with_holes = [x for x, gaps in enumerate(holes) if gaps is not None and x not in defined and x not in mip.views]
    for x in sorted({*mip.equals, *mip.at_mosts, *with_holes}):
        domain = mip.store.domain(x)
        equals, at_mosts = mip.equals.get(x, {}), mip.at_mosts.get(x, {})
        if equals or (domain.has_holes and x not in defined):
            _link_segments(mip, x, domain, equals, at_mosts)
        elif at_mosts:
            _link_steps(mip, x, domain, at_mosts)


def _link_exactly(mip: Builder, objective: int) -> None:
    """An engine that learns wants each literal tied to its variable by itself, and takes holes as they are.

    A variable that is only ever seen through its literals is left to vanish, as on any engine.
    """
    terms = np.concatenate([mip.entries()[1], [objective, *mip.pinned, *(x for n in mip.natives for x in n.columns)]])
    in_use = np.zeros(len(mip.lo), dtype=bool)
    in_use[np.where(terms < 0, ~terms, terms)] = True
    in_use[[mip.resolve(x)[1] for x in list(mip.views) if in_use[x]]] = True
    for x in sorted({*mip.equals, *mip.at_mosts}):
        equals, at_mosts = mip.equals.get(x, {}), mip.at_mosts.get(x, {})
        if not in_use[x] and mip.store.size(x) <= 2 * len(equals):
            _link_segments(mip, x, mip.store.domain(x), equals, at_mosts)
            continue
        if equals:
            mip.native("encoding", [x, *equals.values()], list(equals))
        for value, step in at_mosts.items():
            mip.at_most([1], [x], value, when=step)
            mip.at_least([1], [x], value + 1, when=~step)


def _link_steps(mip: Builder, x: int, domain: IntSet, at_mosts: dict[int, int]) -> None:
    """The order encoding: each `[x <= v]` implies the next, and together they bound x from both sides."""
    values = sorted(at_mosts)
    steps = [at_mosts[v] for v in values]
    for step, following in pairwise(steps):
        mip.clause([~step, following])
    above = [domain.at_least(v + 1) for v in values]
    if domain.hi - domain.lo > _MAX_SPAN:
        for step, last_in, first_out in zip(steps, values, above):
            mip.at_most([1], [x], last_in, when=step)
            mip.at_least([1], [x], first_out, when=~step)
        return
    mip.at_most([1, *(b - a for a, b in pairwise([*values, domain.hi]))], [x, *steps], domain.hi)
    mip.at_least([1, *(b - a for a, b in pairwise([domain.lo, *above]))], [x, *steps], above[-1])


def _link_segments(mip: Builder, x: int, domain: IntSet, equals: dict[int, int], at_mosts: dict[int, int]) -> None:
    """One binary for each stretch of values that no literal and no hole divides: the convex hull."""
    if domain.size <= 2 * (len(equals) + len(at_mosts) + len(domain.starts)):
        segments = [(v, v) for v in domain]
    else:
        segments = _divide(domain, sorted({*equals, *(v - 1 for v in equals), *at_mosts}))
    inside = [equals[lo] if lo == hi and lo in equals else mip.binary() for lo, hi in segments]
    if mip.features.exact or x not in mip.partitioned:
        mip.exactly_one(inside)
    _sum_steps(mip, [hi for _, hi in segments], inside, at_mosts)

    origin = 0 if domain.lo <= 0 <= domain.hi else min(domain.lo, domain.hi, key=abs)
    if all(lo == hi for lo, hi in segments):
        mip.define(x, [lo - origin for lo, _ in segments], inside, origin)
    elif domain.hi - domain.lo <= _MAX_SPAN:
        mip.at_least([1, *(origin - lo for lo, _ in segments)], [x, *inside], origin)
        mip.at_most([1, *(origin - hi for _, hi in segments)], [x, *inside], origin)
    else:
        for (lo, hi), literal in zip(segments, inside):
            if lo > -INF:
                mip.at_least([1], [x], lo, when=literal)
            if hi < INF:
                mip.at_most([1], [x], hi, when=literal)


def _divide(domain: IntSet, ends: list[int]) -> list[_Segment]:
    segments = []
    for lo, hi in domain.ranges():
        for end in ends[bisect_right(ends, lo - 1) : bisect_right(ends, hi - 1)]:
            segments.append((lo, end))
            lo = end + 1
        segments.append((lo, hi))
    return segments


def _sum_steps(mip: Builder, ends: list[Number], inside: list[int], at_mosts: dict[int, int]) -> None:
    """Each `[x <= v]` is the one before it plus the segments between them."""
    before: list[int] = []
    done = 0
    for value in sorted(at_mosts):
        upto = bisect_right(ends, value)
        parts = before + inside[done:upto]
        mip.equal([-1] + [1] * len(parts), [at_mosts[value], *parts], 0)
        before, done = [at_mosts[value]], upto
