"""A plug-in: `one_run(xs)` says that the true entries are next to each other. It has three forms."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from fzn2mip.plugin import VAR_BOOLS, Automaton, Builder, Cut, Global, Separator, predicate


@predicate("one_run", VAR_BOOLS)
class OneRun(Global):
    name = "one_run"
    forms = ("bool", "mdd", "lazy")

    def __init__(self, xs: Sequence[int]) -> None:
        self.xs = xs

    def variables(self) -> Sequence[int]:
        return self.xs

    def holds(self, values: list[int]) -> bool:
        return sum(value for value, _ in groupby(values[x] for x in self.xs)) <= 1

    def encode_bool(self, mip: Builder) -> None:
        """At most one place begins a run."""
        begins = [mip.binary() for _ in self.xs]
        mip.at_most_one(begins)
        for i, (x, begun) in enumerate(zip(self.xs, begins)):
            mip.clause([~x, begun, *self.xs[max(0, i - 1) : i]])

    def automaton(self) -> Automaton:
        """The state counts the changes of value so far."""
        return Automaton(self.xs, 0, lambda depth, n, value: n if n % 2 == value else n + 1 if n < 2 else None)

    def encode_lazy(self, mip: Builder) -> None:
        mip.defer(Gaps(self.xs))


class Gaps(Separator):
    """Nothing between two true entries is false."""

    def __init__(self, xs: Sequence[int]) -> None:
        self.terms = xs

    def separate(self, point: Any, integral: bool) -> list[Cut]:
        triples = ([point[:j].argmax(), j, j + 1 + point[j + 1 :].argmax()] for j in range(1, len(point) - 1))
        cuts = (Cut.of(triple, [1, -1, 1], 1) for triple in triples)
        return [cut for cut in cuts if cut.violation(point) > 0.01]
