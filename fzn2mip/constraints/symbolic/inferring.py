"""A symbolic constraint is a few rows, and a separator that infers stronger ones."""

from __future__ import annotations

from fzn2mip.constraints.forms import Composite
from fzn2mip.mip.builder import Builder

LARGEST_DEFERRED_SUM = 1_000_000


class Inferring(Composite):
    """lazy: the rows and the separator. bool: a form that is complete without one."""

    forms = ("lazy", "bool")

    def default_form(self, mip: Builder) -> str:
        return "lazy" if mip.features.callbacks else "bool"
