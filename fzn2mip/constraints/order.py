"""Globals about order: chains, lexicographic comparison, precedence of values, and sorting."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from fzn2mip.constraints.arguments import BOOL, INT, INTS, VAR_BOOLS, VAR_INTS, BadArguments, same_length
from fzn2mip.constraints.base import Constraint, Propagator, Watches, bounds_of
from fzn2mip.constraints.element import encode_selection
from fzn2mip.constraints.enumerated import reifiable
from fzn2mip.constraints.forms import Automaton, Composite, Global, few_values
from fzn2mip.constraints.linear import LinearLe, compare
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.model.model import Values
from fzn2mip.model.store import FALSE, TRUE, Failure, Store, negate

_MAX_LEX_WEIGHT = 1024


class Increasing(Composite):
    name = "increasing"

    def __init__(self, gap: int, xs: Sequence[int]) -> None:
        self.gap = gap
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        return all(values[x] + self.gap <= values[y] for x, y in pairwise(self.xs))

    def parts(self) -> Sequence[Constraint]:
        return [compare(LinearLe, -self.gap, x, y) for x, y in pairwise(self.xs)]


for _kind, _array in (("int", VAR_INTS), ("bool", VAR_BOOLS)):
    for _prefix, _gap in (("", 0), ("strictly_", 1)):
        predicate(f"fzn_{_prefix}increasing_{_kind}", _array)(partial(Increasing, _gap))
        predicate(f"fzn_{_prefix}decreasing_{_kind}", _array)(lambda xs, gap=_gap: Increasing(gap, xs[::-1]))


class Lex(Global):
    """int: runs of places are read as numbers, as far as small weights allow, and a binary says that a run decides."""

    name = "lex"
    forms = ("int", "mdd")
    heavy = False

    def __init__(self, strict: bool, xs: Sequence[int], ys: Sequence[int]) -> None:
        self.pairs = [(x, y) for x, y in zip(xs, ys) if x != y]
        self.tie_holds = len(xs) < len(ys) or (len(xs) == len(ys) and not strict)

    def variables(self) -> Sequence[int]:
        return [x for pair in self.pairs for x in pair]

    def holds(self, values: Values) -> bool:
        xs, ys = [values[x] for x, _ in self.pairs], [values[y] for _, y in self.pairs]
        return xs <= ys if self.tie_holds else xs < ys

    def watches(self) -> Watches:
        return Watches(lo=[x for x, _ in self.pairs], hi=[y for _, y in self.pairs])

    def propagate(self, store: Store) -> bool:
        lo, hi, pairs = store.lo, store.hi, self.pairs
        for place, (x, y) in enumerate(pairs):
            if lo[x] < hi[y]:
                later = next((lo[a] < hi[b] for a, b in pairs[place + 1 :] if lo[a] != hi[b]), self.tie_holds)
                store.set_hi(x, hi[y] - (not later))
                store.set_lo(y, lo[x] + (not later))
                return bool(hi[x] < lo[y])
            store.set_hi(x, hi[y])
            store.set_lo(y, lo[x])
        if not self.tie_holds:
            raise Failure
        return True

    def _runs(self, mip: Builder) -> list[tuple[list[int], list[int]]]:
        """Sums whose sign is that of the first difference among their places."""
        runs: list[tuple[list[int], list[int]]] = []
        weight = _MAX_LEX_WEIGHT + 1
        for x, y in reversed(self.pairs):
            if weight > _MAX_LEX_WEIGHT:
                runs.append(([], []))
                weight = 1
            runs[-1][0].extend((weight, -weight))
            runs[-1][1].extend((x, y))
            weight *= 1 + max(0, mip.hi[x] - mip.lo[y], mip.hi[y] - mip.lo[x])
        return runs[::-1]

    def encode_int(self, mip: Builder) -> None:
        undecided = TRUE
        runs = self._runs(mip) or [([], [])]
        for weights, terms in runs[:-1]:
            tied = mip.binary()
            mip.at_most([*weights, -1], [*terms, tied], -1, undecided)
            undecided = tied
        mip.at_most(*runs[-1], self.tie_holds - 1, undecided)

    def automaton(self) -> Automaton:
        def step(depth: int, state: str | int, value: int) -> str | int | None:
            if isinstance(state, str):
                return value if state == "tied" else state
            return "less" if state < value else "tied" if state == value else None

        return Automaton(self.variables(), "tied", step, lambda state: state == "less" or self.tie_holds)


for _kind, _array in (("int", VAR_INTS), ("bool", VAR_BOOLS)):
    predicate(f"fzn_lex_less_{_kind}", _array, _array)(partial(Lex, True))
    predicate(f"fzn_lex_lesseq_{_kind}", _array, _array)(partial(Lex, False))


@predicate("fzn2mip_lex_chain", VAR_INTS, INT, BOOL)
@predicate("fzn2mip_lex_chain", VAR_BOOLS, INT, BOOL)
def _lex_chain(matrix: list[int], width: int, strict: bool) -> list[Constraint]:
    """The columns are in order."""
    if width > len(matrix) > 0 or (width > 0 and len(matrix) % width):
        raise BadArguments(f"{len(matrix)} variables do not make rows of {width}")
    return [Lex(strict, matrix[j::width], matrix[j + 1 :: width]) for j in range(width - 1 if matrix else 0)]


@reifiable("fzn_value_precede_chain_int", INTS, VAR_INTS)
class Precedence(Global):
    """Each value of the chain occurs only after the one before it has."""

    name = "value_precede"
    forms = ("bool", "mdd")

    def __init__(self, chain: Sequence[int], xs: Sequence[int]) -> None:
        self.chain = chain
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        taken = [values[x] for x in self.xs]
        return all(
            after not in taken or before in taken[: taken.index(after)] for before, after in pairwise(self.chain)
        )

    def propagate(self, store: Store) -> bool:
        lo, hi, xs = store.lo, store.hi, self.xs
        for before, after in pairwise(self.chain):
            for x in xs:
                if lo[x] <= after <= hi[x]:
                    store.remove(x, after)
                if store.contains(x, before):
                    break
        return all(lo[x] == hi[x] for x in xs) and self.settled(store)

    def encode_bool(self, mip: Builder) -> None:
        for before, after in pairwise(self.chain):
            earlier: list[int] = []
            for x in self.xs:
                if (literal := mip.eq(x, after)) != FALSE:
                    mip.clause([negate(literal), *earlier])
                if (literal := mip.eq(x, before)) != FALSE:
                    earlier.append(literal)
                if len(earlier) > 8:  # one binary sums up the past, to keep the rows short
                    seen = mip.binary()
                    mip.clause([~seen, *earlier])
                    earlier = [seen]

    def automaton(self) -> Automaton:
        needs = [(after, before) for before, after in pairwise(self.chain)]

        def step(depth: int, seen: frozenset[int], value: int) -> frozenset[int] | None:
            if any(after == value and before not in seen for after, before in needs):
                return None
            return seen | {value} if value in self.chain else seen

        return Automaton(self.xs, frozenset(), step)


reifiable("fzn_value_precede_int", INT, INT, VAR_INTS)(lambda before, after, xs: Precedence([before, after], xs))


@reifiable("fzn_seq_precede_chain_int", VAR_INTS)
class SequencePrecedence(Composite):
    """The chain 1, 2, 3 ..., in which no value can exceed the number of variables."""

    def __init__(self, xs: Sequence[int]) -> None:
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: Values) -> bool:
        highest = 0
        for x in self.xs:
            if values[x] > highest + 1:
                return False
            highest = max(highest, values[x])
        return True

    def parts(self) -> Sequence[Constraint]:
        limits = [LinearLe([1], [x], place) for place, x in enumerate(self.xs, 1)]
        return [*limits, Precedence(range(1, len(self.xs) + 1), self.xs)]

    def simplify(self, store: Store) -> Sequence[Constraint]:
        highest = min(len(self.xs), max((store.hi[x] for x in self.xs), default=0))
        return [*self.parts()[:-1], Precedence(range(1, highest + 1), self.xs)]


@predicate("fzn_sort", VAR_INTS, VAR_INTS)
class Sort(Global):
    """bool: as many of each array lie at or below each value. int: a permutation matrix."""

    name = "sort"
    forms = ("bool", "int")

    def __init__(self, xs: Sequence[int], ys: Sequence[int]) -> None:
        same_length(xs, ys)
        self.xs = xs
        self.ys = ys

    def variables(self) -> Sequence[int]:
        return *self.xs, *self.ys

    def holds(self, values: Values) -> bool:
        return sorted(values[x] for x in self.xs) == [values[y] for y in self.ys]

    def propagators(self, store: Store) -> Sequence[Propagator]:
        return self, *Increasing(0, self.ys).propagators(store)

    def watches(self) -> Watches:
        return bounds_of(self.variables())

    def propagate(self, store: Store) -> bool:
        lows, highs = sorted(store.lo[x] for x in self.xs), sorted(store.hi[x] for x in self.xs)
        for y, low, high in zip(self.ys, lows, highs):
            store.set_lo(y, low)
            store.set_hi(y, high)
        for x in self.xs:
            store.set_lo(x, store.lo[self.ys[0]])
            store.set_hi(x, store.hi[self.ys[-1]])
        return self.settled(store)

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        return self.forms if few_values(mip.store, self.variables(), 20 * len(self.xs) ** 2 + 1000) else ("int",)

    def encode_bool(self, mip: Builder) -> None:
        for value in sorted({value for x in self.variables() for value in mip.store.values(x)}):
            below = [mip.le(x, value) for x in self.variables()]
            mip.equal([1] * len(self.xs) + [-1] * len(self.ys), below, 0)
            for lower, higher in pairwise(below[len(self.xs) :]):
                mip.clause([lower, negate(higher)])

    def encode_int(self, mip: Builder) -> None:
        Increasing(0, self.ys).encode_int(mip)
        matrix = [mip.choice(len(self.xs)) for _ in self.ys]
        for y, row, column in zip(self.ys, matrix, zip(*matrix)):
            encode_selection(mip, y, list(zip(self.xs, row)))
            mip.exactly_one(column)
