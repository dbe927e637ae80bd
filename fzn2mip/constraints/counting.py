"""Globals that count how often values occur. All are sums of the variables' shared literals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import combinations

from fzn2mip.constraints.arguments import INT, INTS, SET, VAR_BOOL, VAR_BOOLS, VAR_INT, VAR_INTS, same_length
from fzn2mip.constraints.base import Constraint, Locks
from fzn2mip.constraints.forms import Automaton, Composite, Global, few_values
from fzn2mip.constraints.linear import LinearEq, LinearLe, compare, decided
from fzn2mip.constraints.registry import predicate
from fzn2mip.constraints.unary import Member
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import INF, IntSet
from fzn2mip.model.model import Values
from fzn2mip.model.store import FALSE, TRUE, Failure, Store, negate

_EXACTLY = IntSet.range(0, 0)


def _limit(mip: Builder, literals: Sequence[int], count: int, surplus: IntSet) -> None:
    """The number of true literals, less `count`, is in `surplus`: an interval, or all but one number."""
    coefficients, terms = [1] * len(literals) + [-1], [*literals, count]
    if surplus.has_holes:
        below, above = mip.choice(2)
        mip.at_most(coefficients, terms, surplus.ends[0], below)
        mip.at_least(coefficients, terms, surplus.starts[1], above)
    else:
        mip.row(coefficients, terms, surplus.lo, surplus.hi)


def _bound_count(store: Store, least: int, most: int, count: int, surplus: IntSet) -> int:
    """Between `least` and `most` occur. Returns 1 if all that may occur must, -1 if no more may, else 0."""
    store.set_lo(count, least - surplus.hi)
    store.set_hi(count, most - surplus.lo)
    return 1 if most == store.lo[count] + surplus.lo else -1 if least == store.hi[count] + surplus.hi else 0


class Among(Global):
    """The number of variables with a value in `wanted`, less `count`, is in `surplus`."""

    name = "among"
    forms = ("bool", "mdd")

    def __init__(self, xs: Sequence[int], wanted: IntSet, count: int, surplus: IntSet = _EXACTLY) -> None:
        self.xs = xs
        self.wanted = wanted
        self.count = count
        self.surplus = surplus

    def variables(self) -> Sequence[int]:
        return *self.xs, self.count

    def holds(self, values: Values) -> bool:
        return sum(values[x] in self.wanted for x in self.xs) - values[self.count] in self.surplus

    def locks(self) -> Locks:
        rising, falling = self.surplus.lo > -INF, self.surplus.hi < INF
        if self.surplus.has_holes:
            return super().locks()
        return Locks([*self.xs, *[self.count] * rising], [*self.xs, *[self.count] * falling])

    def _split(self, store: Store) -> tuple[int, list[int]]:
        """How many are sure to count, and those that may."""
        lo, hi, wanted = store.lo, store.hi, self.wanted
        if wanted.size == 1:
            value = wanted.lo
            near = [x for x in self.xs if lo[x] <= value <= hi[x]]
            free = [x for x in near if lo[x] != hi[x]]
            holes, contains = store.holes, store.contains
            return len(near) - len(free), [x for x in free if holes[x] is None or contains(x, value)]
        overlaps = [(x, domain, domain & wanted) for x in self.xs for domain in [store.domain(x)]]
        undecided = [x for x, domain, inside in overlaps if inside and inside != domain]
        return sum(inside == domain for _, domain, inside in overlaps), undecided

    def propagate(self, store: Store) -> bool:
        sure, undecided = self._split(store)
        if not undecided:
            store.restrict(self.count, self.surplus.preimage(-1, sure))
            return True
        if forced := _bound_count(store, sure, sure + len(undecided), self.count, self.surplus):
            allowed = self.wanted if forced > 0 else ~self.wanted
            for x in undecided:
                store.restrict(x, allowed)
        return False

    def prepare(self, mip: Builder) -> None:
        if self.wanted.size == 1:
            for x in self.xs:
                mip.eq(x, self.wanted.lo)

    def encode_bool(self, mip: Builder) -> None:
        wanted = self.wanted
        literals = [mip.eq(x, wanted.lo) if wanted.size == 1 else mip.member(x, wanted) for x in self.xs]
        _limit(mip, literals, self.count, self.surplus)

    def automaton(self) -> Automaton:
        def step(depth: int, seen: int, value: int) -> int:
            return seen + (value in self.wanted) if depth < len(self.xs) else seen - value

        return Automaton(self.variables(), 0, step, self.surplus.__contains__)


class Count(Global):
    """Like Among, for the value of a variable."""

    name = "count"
    forms = ("bool", "int")

    def __init__(self, surplus: IntSet, xs: Sequence[int], y: int, count: int) -> None:
        self.xs = xs
        self.y = y
        self.count = count
        self.surplus = surplus

    def variables(self) -> Sequence[int]:
        return *self.xs, self.y, self.count

    def holds(self, values: Values) -> bool:
        return [values[x] for x in self.xs].count(values[self.y]) - values[self.count] in self.surplus

    def _for_value(self, value: int) -> Among:
        return _CountOfValue(self.xs, IntSet.range(value, value), self.count, self.surplus)

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        return [self._for_value(store.lo[self.y])] if store.fixed(self.y) else None

    def propagate(self, store: Store) -> bool:
        lo, hi, y = store.lo, store.hi, self.y
        if lo[y] == hi[y]:
            return self._for_value(lo[y]).propagate(store)
        candidates = [x for x in self.xs if lo[x] <= hi[y] and lo[y] <= hi[x]]
        _bound_count(store, 0, len(candidates), self.count, self.surplus)
        if lo[self.count] + self.surplus.lo > 0:
            store.restrict(y, IntSet.of_ranges(pair for x in candidates for pair in store.domain(x).ranges()))
        return False

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        return self.forms if len(self.xs) * mip.store.size(self.y) <= 20_000 else ("int",)

    def encode_bool(self, mip: Builder) -> None:
        """`same` follows the literals of x for the value that y takes."""
        same = mip.binaries(len(self.xs)).tolist()
        for value, picked in mip.literals(self.y).items():
            for x, is_same in zip(self.xs, same):
                mip.clause([negate(picked), negate(mip.eq(x, value)), is_same])
                mip.clause([negate(picked), mip.eq(x, value), ~is_same])
        _limit(mip, same, self.count, self.surplus)

    def encode_int(self, mip: Builder) -> None:
        _limit(mip, [_equality(mip, x, self.y) for x in self.xs], self.count, self.surplus)


class _CountOfValue(Among):
    name = "count"


def _equality(mip: Builder, x: int, y: int) -> int:
    """`[x = y]`, on the integer columns."""
    below, same, above = mip.choice(3)
    mip.at_most([1, -1], [x, y], -1, below)
    mip.equal([1, -1], [x, y], 0, same)
    mip.at_least([1, -1], [x, y], 1, above)
    return same


# FlatZinc compares the other way round: count_geq says that the last argument is at least the count.
for _name, _surplus in {
    "eq": _EXACTLY,
    "neq": ~_EXACTLY,
    "geq": IntSet.range(-INF, 0),
    "gt": IntSet.range(-INF, -1),
    "leq": IntSet.range(0, INF),
    "lt": IntSet.range(1, INF),
}.items():
    for _suffix in ("", "_par"):
        predicate(f"fzn_count_{_name}{_suffix}", VAR_INTS, VAR_INT, VAR_INT)(partial(Count, _surplus))
for _name, _surplus in (("at_least", IntSet.range(0, INF)), ("at_most", IntSet.range(-INF, 0)), ("exactly", _EXACTLY)):
    predicate(f"fzn_{_name}_int", VAR_INT, VAR_INTS, VAR_INT)(lambda n, xs, v, s=_surplus: Count(s, xs, v, n))
predicate("fzn_among", VAR_INT, VAR_INTS, SET)(lambda n, xs, wanted: Among(xs, wanted, n))


@predicate("fzn_member_int", VAR_INTS, VAR_INT)
@predicate("fzn_member_bool", VAR_BOOLS, VAR_BOOL)
def _member(xs: list[int], y: int) -> Count:
    return Count(IntSet.range(0, INF), xs, y, TRUE)


@predicate("fzn_distribute", VAR_INTS, VAR_INTS, VAR_INTS)
def _distribute(counts: list[int], ys: list[int], xs: list[int]) -> list[Constraint]:
    same_length(counts, ys)
    return [Count(_EXACTLY, xs, y, count) for y, count in zip(ys, counts)]


class Cardinality(Global):
    """For each `(value, count, surplus)`: the value's occurrences, less `count`, are in the interval `surplus`."""

    name = "global_cardinality"
    forms = ("bool",)

    def __init__(self, xs: Sequence[int], limits: Sequence[tuple[int, int, IntSet]]) -> None:
        self.xs = xs
        self.limits = limits

    def variables(self) -> Sequence[int]:
        return *self.xs, *(count for _, count, _ in self.limits)

    def holds(self, values: Values) -> bool:
        occurrences = Counter(values[x] for x in self.xs)
        return all(occurrences[value] - values[count] in surplus for value, count, surplus in self.limits)

    def propagate(self, store: Store) -> bool:
        lo, hi = store.lo, store.hi
        sure = Counter(lo[x] for x in self.xs if lo[x] == hi[x])
        free = [x for x in self.xs if lo[x] != hi[x]]
        covered = {value for value, _, _ in self.limits}
        takers: dict[int, list[int]] = {value: [] for value in covered}
        for x in free:
            for value in store.values(x) if store.size(x) <= len(covered) else covered:
                if value in covered and store.contains(x, value):
                    takers[value].append(x)
        missing: dict[int, int] = {}
        for value, count, surplus in self.limits:
            forced = _bound_count(store, sure[value], sure[value] + len(takers[value]), count, surplus)
            missing[value] = max(0, lo[count] + surplus.lo - sure[value])
            for x in takers[value] if forced else ():
                (store.fix if forced > 0 else store.remove)(x, value)
        if sum(missing.values()) > len(free):
            raise Failure
        return not free and self.settled(store)

    def prepare(self, mip: Builder) -> None:
        for value, _, _ in self.limits:
            for x in self.xs:
                mip.eq(x, value)

    def encode_bool(self, mip: Builder) -> None:
        for value, count, surplus in self.limits:
            _limit(mip, [literal for x in self.xs if (literal := mip.eq(x, value)) != FALSE], count, surplus)


def _closing(closed: bool, xs: list[int], cover: list[int]) -> list[Constraint]:
    allowed = IntSet.of(cover)
    return [Member(x, allowed) for x in xs if closed]


def _cardinality(closed: bool, xs: list[int], cover: list[int], counts: list[int]) -> list[Constraint]:
    same_length(cover, counts)
    limits = [(value, count, _EXACTLY) for value, count in zip(cover, counts)]
    total = (LinearEq if closed else LinearLe).of([1] * len(counts), counts, len(xs))
    return [Cardinality(xs, limits), total, *_closing(closed, xs, cover)]


def _low_up(closed: bool, xs: list[int], cover: list[int], lows: list[int], highs: list[int]) -> list[Constraint]:
    same_length(cover, lows, highs)
    if any(low > high for low, high in zip(lows, highs)):
        return [decided(False)]
    limits = [(value, FALSE, IntSet.range(low, high)) for value, low, high in zip(cover, lows, highs)]
    return [Cardinality(xs, limits), *_closing(closed, xs, cover)]


for _suffix in ("", "_closed"):
    predicate(f"fzn_global_cardinality{_suffix}", VAR_INTS, INTS, VAR_INTS)(partial(_cardinality, bool(_suffix)))
    predicate(f"fzn_global_cardinality_low_up{_suffix}", VAR_INTS, INTS, INTS, INTS)(partial(_low_up, bool(_suffix)))


@predicate("fzn_nvalue", VAR_INT, VAR_INTS)
class NValue(Global):
    """bool: a binary for each value in use. int: a binary for each variable that is the first with its value."""

    name = "nvalue"
    forms = ("bool", "int", "mdd")

    def __init__(self, count: int, xs: Sequence[int]) -> None:
        self.count = count
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return *self.xs, self.count

    def holds(self, values: Values) -> bool:
        return bool(len({values[x] for x in self.xs}) == values[self.count])

    def propagate(self, store: Store) -> bool:
        taken = IntSet.of(store.lo[x] for x in self.xs if store.fixed(x))
        news = [(x, fresh) for x in set(self.xs) if not store.fixed(x) and (fresh := store.domain(x) - taken)]
        spare = IntSet.of_ranges(pair for _, fresh in news for pair in fresh.ranges()).size
        store.set_lo(self.count, max(taken.size, min(1, len(self.xs))))
        store.set_hi(self.count, taken.size + min(len(news), spare))
        if store.hi[self.count] == taken.size:
            for x, _ in news:
                store.restrict(x, taken)
        return self.settled(store)

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        return self.forms if few_values(mip.store, self.xs) else ("int",)

    def encode_bool(self, mip: Builder) -> None:
        takers: dict[int, list[int]] = {}
        for x in self.xs:
            for value, literal in mip.literals(x).items():
                takers.setdefault(value, []).append(literal)
        _limit(mip, [_any(mip, literals) for literals in takers.values()], self.count, _EXACTLY)

    def encode_int(self, mip: Builder) -> None:
        repeats: list[list[int]] = [[] for _ in self.xs]
        for (_, x), (later, y) in combinations(enumerate(self.xs), 2):
            repeats[later].append(_equality(mip, x, y))
        _limit(mip, [negate(_any(mip, literals)) for literals in repeats], self.count, _EXACTLY)

    def automaton(self) -> Automaton:
        def step(depth: int, taken: frozenset[int], value: int) -> frozenset[int] | None:
            return taken | {value} if depth < len(self.xs) else frozenset() if value == len(taken) else None

        return Automaton(self.variables(), frozenset(), step)


def _any(mip: Builder, literals: Sequence[int]) -> int:
    found = mip.binary()
    mip.clause([~found, *literals])
    for literal in literals:
        mip.clause([found, negate(literal)])
    return found


@predicate("fzn_all_equal_int", VAR_INTS)
class AllEqual(Composite):
    name = "all_equal"

    def __init__(self, xs: Sequence[int]) -> None:
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        return len({values[x] for x in self.xs}) <= 1

    def parts(self) -> Sequence[Constraint]:
        return [compare(LinearEq, 0, x, self.xs[0]) for x in self.xs[1:]]


@predicate("fzn_sliding_sum", INT, INT, INT, VAR_INTS)
class SlidingSum(Composite):
    """int: a row a window, which is the convex hull for 0-1 variables."""

    name = "sliding_sum"
    forms = ("int", "mdd")

    def __init__(self, low: int, high: int, width: int, xs: Sequence[int]) -> None:
        self.low, self.high, self.width, self.xs = low, high, max(0, width), xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        return all(self.low <= sum(values[x] for x in window) <= self.high for window in self._windows())

    def _windows(self) -> list[Sequence[int]]:
        return [self.xs[start : start + self.width] for start in range(len(self.xs) - self.width + 1)]

    def parts(self) -> Sequence[Constraint]:
        sides = (1, self.high), (-1, -self.low)
        return [LinearLe.of([sign] * self.width, window, rhs) for window in self._windows() for sign, rhs in sides]

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        return self.forms if self.width else ("int",)

    def automaton(self) -> Automaton:
        def step(depth: int, recent: tuple[int, ...], value: int) -> tuple[int, ...] | None:
            window = (*recent, value)
            return window if len(window) < self.width else window[1:] if self.low <= sum(window) <= self.high else None

        return Automaton(self.xs, (), step)
