"""What the counting globals share: all are sums of the variables' literals."""

from __future__ import annotations

from collections.abc import Sequence

from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.store import Store

EXACTLY = IntSet.range(0, 0)


def limit_count(mip: Builder, literals: Sequence[int], count: int, surplus: IntSet) -> None:
    """The number of true literals, less `count`, is in `surplus`: an interval, or all but one number."""
    coefficients, terms = [1] * len(literals) + [-1], [*literals, count]
    if surplus.has_holes:
        below, above = mip.choice(2)
        mip.at_most(coefficients, terms, surplus.ends[0], below)
        mip.at_least(coefficients, terms, surplus.starts[1], above)
    else:
        mip.row(coefficients, terms, surplus.lo, surplus.hi)


def bound_count(store: Store, least: int, most: int, count: int, surplus: IntSet) -> int:
    """Between `least` and `most` occur. Returns 1 if all that may occur must, -1 if no more may, else 0."""
    store.set_lo(count, least - surplus.hi)
    store.set_hi(count, most - surplus.lo)
    return 1 if most == store.lo[count] + surplus.lo else -1 if least == store.hi[count] + surplus.hi else 0


def equality(mip: Builder, x: int, y: int) -> int:
    """`[x = y]`, on the integer columns."""
    below, same, above = mip.choice(3)
    mip.at_most([1, -1], [x, y], -1, below)
    mip.equal([1, -1], [x, y], 0, same)
    mip.at_least([1, -1], [x, y], 1, above)
    return same
