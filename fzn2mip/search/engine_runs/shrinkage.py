"""Tells when a better solution has narrowed the domains so far that a new program would be much smaller."""

from __future__ import annotations

from math import inf, log2
from time import process_time

from fzn2mip.model.intset import Number
from fzn2mip.model.store import Store
from fzn2mip.search.diving.tree import Tree
from fzn2mip.search.job import Job

_WORTH_RELOADING = 0.85  # of the bits that the domains had
_MOST_BITS = 64
_PATIENCE = 20  # it rests this many times as long as it works


def _bits(store: Store) -> float:
    return sum(min(_MOST_BITS, log2(store.size(x))) for x, whole in enumerate(store.integral) if whole)


class Shrinkage:
    def __init__(self, job: Job, loaded: Store, cost_limit: Number) -> None:
        self.job = job
        self.loaded = loaded
        self._cost_limit = cost_limit
        self._tree: Tree | None = None
        self._enough = inf
        self._next_look = 0.0

    def is_worth_reloading(self, cost_limit: Number) -> bool:
        began = process_time()
        if cost_limit >= self._cost_limit or began < self._next_look:
            return False
        if self._tree is None:
            self._tree, self._enough = Tree(self.job), _WORTH_RELOADING * _bits(self.loaded)
        self._cost_limit = self._tree.cost_limit = cost_limit
        is_worth = not self._tree.settle() or _bits(self._tree.store) < self._enough
        self._next_look = began + _PATIENCE * (process_time() - began)
        return is_worth
