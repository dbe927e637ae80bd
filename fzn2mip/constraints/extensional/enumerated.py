"""Reifies a global that has no decomposition for it: by default, by listing its solutions where it is small."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import prod
from typing import Any, TypeVar

import numpy as np

from fzn2mip.constraints.arguments import VAR_BOOL, Type
from fzn2mip.constraints.base import Constraint, Function
from fzn2mip.constraints.registry import Factory, predicate
from fzn2mip.mip.builder import Builder, NeedsBounds
from fzn2mip.model.model import Values
from fzn2mip.model.store import Failure, Store

MAX_ASSIGNMENTS = 100_000

_F = TypeVar("_F", bound=Factory)


class ReifiedGlobal(Function):
    """`result <-> all the parts hold`."""

    def __init__(self, parts: Sequence[Constraint], result: int) -> None:
        self.parts = parts
        self.result = result
        self.scope = list(dict.fromkeys(x for part in parts for x in part.variables()))

    def variables(self) -> Sequence[int]:
        return *self.scope, self.result

    def evaluate(self, values: Values) -> int:
        return int(all(part.holds(values) for part in self.parts))

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        return self.parts if store.lo[self.result] else None


class Enumerated(ReifiedGlobal):
    def encode(self, mip: Builder) -> None:
        from fzn2mip.constraints.extensional.table import Table

        values, rows = mip.lo[:], []
        for chosen in self._candidates(mip.store):
            for x, value in zip(self.scope, chosen):
                values[x] = value
            if self.evaluate(values):
                rows.append(chosen)
        entries = np.array(rows, dtype=np.int64).reshape(len(rows), len(self.scope))
        Table(self.scope, entries).reified(self.result).encode(mip)

    def _candidates(self, store: Store) -> Iterable[tuple[int, ...]]:
        """Domains may be far wider than the parts allow, since the result can be false."""
        narrowed = store.copy()
        try:
            for propagator in [each for part in self.parts for each in part.propagators(store)]:
                propagator.propagate(narrowed)
        except Failure:
            return ()
        if prod(map(narrowed.size, self.scope)) > MAX_ASSIGNMENTS:
            raise NeedsBounds
        return product(*map(narrowed.values, self.scope))


def reifiable(name: str, *types: Type, by: type[ReifiedGlobal] = Enumerated) -> Callable[[_F], _F]:
    """Like `predicate`, and `name_reif` as well."""

    def register(make: _F) -> _F:
        def reified(*args: Any) -> ReifiedGlobal:
            made = make(*args[:-1])
            return by([made] if isinstance(made, Constraint) else made, args[-1])

        predicate(f"{name}_reif", *types, VAR_BOOL)(reified)
        return predicate(name, *types)(make)

    return register
