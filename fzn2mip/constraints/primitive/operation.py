"""The base of the non-linear operations on two integers."""

from __future__ import annotations

from collections.abc import Sequence

from fzn2mip.constraints.base import ADAPTIVE, Constraint, Function, Watches, bounds_of
from fzn2mip.constraints.primitive.element import ConstantElement
from fzn2mip.constraints.primitive.unary import Member
from fzn2mip.model.intset import IntSet, Number
from fzn2mip.model.model import Values
from fzn2mip.model.store import Failure, Store

# A function of one variable with at most this span becomes a look-up.
MAX_LOOKUP = 256


def magnitude(store: Store, x: int) -> Number:
    return max(-store.lo[x], store.hi[x])


class Operation(Function):
    """`result = x op y`."""

    stage = ADAPTIVE

    def __init__(self, x: int, y: int, result: int) -> None:
        self.x = x
        self.y = y
        self.result = result

    def apply(self, a: int, b: int) -> int | None:
        raise NotImplementedError

    def tighten(self, store: Store) -> None:
        """Bounds reasoning, while an operand is still open."""

    def variables(self) -> Sequence[int]:
        return self.x, self.y, self.result

    def evaluate(self, values: Values) -> int | None:
        return self.apply(values[self.x], values[self.y])

    def watches(self) -> Watches:
        return bounds_of(self.variables())

    def propagate(self, store: Store) -> bool:
        if not (store.fixed(self.x) and store.fixed(self.y)):
            self.tighten(store)
            return False
        value = self.evaluate(store.lo)
        if value is None:
            raise Failure
        store.fix(self.result, value)
        return True

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        """With one narrow operand left, it is a look-up."""
        free = {x for x in (self.x, self.y) if not store.fixed(x)}
        if len(free) != 1 or store.hi[index := free.pop()] - store.lo[index] >= MAX_LOOKUP:
            return None
        span = range(store.lo[index], store.hi[index] + 1)
        results = [self.apply(*(v if x == index else store.lo[x] for x in (self.x, self.y))) for v in span]
        fits = [value is not None and store.contains(self.result, value) for value in results]
        entries = [value if fit and value else 0 for value, fit in zip(results, fits)]
        defined = IntSet.of(v for v, fit in zip(span, fits) if fit)
        return [Member(index, defined), ConstantElement(index, entries, self.result, span.start)]
