"""Polynomial inequalities on 0-1 variables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fzn2mip.constraints.arguments import INT, INTS, SETS, VAR_BOOLS, BadArguments, same_length
from fzn2mip.constraints.extensional.enumerated import reifiable
from fzn2mip.constraints.forms import Global
from fzn2mip.constraints.primitive.logic import conjunction
from fzn2mip.constraints.symbolic.cuts import Underestimator
from fzn2mip.constraints.symbolic.inferring import LARGEST_DEFERRED_SUM
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import Values
from fzn2mip.model.store import Failure, Store


@reifiable("fzn2mip_polynomial", INTS, SETS, VAR_BOOLS, INT)
class Polynomial(Global):
    """A weighted sum of products of 0-1 variables is at most `limit`. lazy: linearized at the points that break it."""

    name = "polynomial"
    forms = ("lazy", "bool")

    def __init__(self, weights: list[int], factors: list[IntSet], xs: list[int], limit: int) -> None:
        same_length(weights, factors)
        if any(places - IntSet.range(1, len(xs)) for places in factors):
            raise BadArguments(f"a product names a variable outside 1..{len(xs)}")
        self.products = [(weight, [xs[place - 1] for place in places]) for weight, places in zip(weights, factors)]
        self.limit = limit

    def variables(self) -> Sequence[int]:
        return [x for _, xs in self.products for x in xs]

    def holds(self, values: Values) -> bool:
        return sum(weight for weight, xs in self.products if all(values[x] for x in xs)) <= self.limit

    def propagate(self, store: Store) -> bool:
        lo, hi = store.lo, store.hi
        least = sum(weight for weight, xs in self.products if all((lo if weight > 0 else hi)[x] for x in xs))
        if least > self.limit:
            raise Failure
        for weight, xs in self.products:
            missing = {x for x in xs if not lo[x]}
            if missing and all(hi[x] for x in xs) and least + abs(weight) > self.limit:
                for x in missing if weight < 0 or len(missing) == 1 else ():
                    store.make_true(x if weight < 0 else ~x)
                return False
        return False

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        tame = np.abs([float(weight) for weight, _ in self.products]).sum() <= LARGEST_DEFERRED_SUM
        return self.forms if tame else ("bool",)

    def default_form(self, mip: Builder) -> str:
        return self.possible_forms(mip)[0] if mip.features.callbacks else "bool"

    def encode_lazy(self, mip: Builder) -> None:
        mip.defer(Underestimator(self.products, self.limit))

    def encode_bool(self, mip: Builder) -> None:
        products = mip.binaries(len(self.products)).tolist()
        for (_, xs), product in zip(self.products, products):
            conjunction(xs, product).encode(mip)
        mip.at_most([weight for weight, _ in self.products], products, self.limit)
