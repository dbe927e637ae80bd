"""Precedence of values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from fzn2mip.constraints.arguments import INT, INTS, VAR_INTS
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.extensional.enumerated import ReifiedGlobal, reifiable
from fzn2mip.constraints.forms import Automaton, Composite, Global
from fzn2mip.constraints.primitive.linear import LinearLe
from fzn2mip.constraints.primitive.logic import Or
from fzn2mip.mip.builder import Builder
from fzn2mip.model.model import Values
from fzn2mip.model.store import FALSE, TRUE, Store, negate


class ReifiedPrecedence(ReifiedGlobal):
    def encode(self, mip: Builder) -> None:
        (precedence,) = self.parts
        assert isinstance(precedence, Precedence | SequencePrecedence)
        Or(precedence.violations(mip), negate(self.result)).encode(mip)


@reifiable("fzn_value_precede_chain_int", INTS, VAR_INTS, by=ReifiedPrecedence)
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

    def violations(self, mip: Builder) -> list[int]:
        """Literals, of which one is true exactly if the constraint is broken."""
        found = []
        for before, after in pairwise(self.chain):
            seen = FALSE
            for x in self.xs:
                found.append(negate(_either(mip, negate(mip.eq(x, after)), seen)))
                seen = _either(mip, seen, mip.eq(x, before))
        return found

    def automaton(self) -> Automaton:
        needs = [(after, before) for before, after in pairwise(self.chain)]

        def step(depth: int, seen: frozenset[int], value: int) -> frozenset[int] | None:
            if any(after == value and before not in seen for after, before in needs):
                return None
            return seen | {value} if value in self.chain else seen

        return Automaton(self.xs, frozenset(), step)


def _either(mip: Builder, first: int, second: int) -> int:
    if TRUE in (first, second):
        return TRUE
    if FALSE in (first, second):
        return first if second == FALSE else second
    Or([first, second], either := mip.binary()).encode(mip)
    return either


reifiable("fzn_value_precede_int", INT, INT, VAR_INTS, by=ReifiedPrecedence)(
    lambda before, after, xs: Precedence([before, after], xs)
)


@reifiable("fzn_seq_precede_chain_int", VAR_INTS, by=ReifiedPrecedence)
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
        return [*self.parts()[:-1], self._within(store)]

    def violations(self, mip: Builder) -> list[int]:
        too_high = [mip.ge(x, place + 1) for place, x in enumerate(self.xs, 1)]
        return [*too_high, *self._within(mip.store).violations(mip)]

    def _within(self, store: Store) -> Precedence:
        highest = min(len(self.xs), max((store.hi[x] for x in self.xs), default=0))
        return Precedence(range(1, highest + 1), self.xs)
