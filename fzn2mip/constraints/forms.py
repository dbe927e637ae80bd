"""The base of globals, which have one `encode_<form>` method for each form that they offer."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fzn2mip.constraints.base import Constraint, Locks, Propagator, Watches
from fzn2mip.constraints.registry import constraint_classes
from fzn2mip.errors import UsageError
from fzn2mip.mip.builder import Builder
from fzn2mip.model.store import TRUE, Failure, Store
from fzn2mip.tables.diagram import unroll
from fzn2mip.tables.encodings import encode_flow

_MAX_AUTOMATON_STEPS = 200_000
# A global gets a literal for each value of each variable by default only up to this many.
MAX_VALUE_LITERALS = 300_000


class Automaton(NamedTuple):
    """Reads the variables in order. `step(depth, state, value)` is the next state, or None to reject."""

    xs: Sequence[int]
    start: Hashable
    step: Callable[[int, Any, int], Hashable | None]
    accepts: Callable[[Any], bool] = lambda state: True


def few_values(store: Store, xs: Sequence[int], most: int = MAX_VALUE_LITERALS) -> bool:
    return bool(sum(map(store.size, xs)) <= most)


class Global(Constraint):
    """The mdd form comes for free with `automaton`."""

    heavy = True
    added_forms: ClassVar[tuple[str, ...]] = ()  # by plug-ins

    def possible_forms(self, mip: Builder) -> Sequence[str]:
        """Those that work within the current domains."""
        return self.forms

    def default_form(self, mip: Builder) -> str:
        return self.usable(mip, self.possible_forms(mip))[0]

    def automaton(self) -> Automaton:
        raise NotImplementedError

    def encode(self, mip: Builder) -> None:
        possible = self.usable(mip, (*self.possible_forms(mip), *self.added_forms))
        default = self.default_form(mip)
        chosen = self.choose_form(mip, default if default in possible else possible[0], possible)
        getattr(self, f"encode_{chosen}")(mip)

    def encode_mdd(self, mip: Builder) -> None:
        xs, start, step, accepts = self.automaton()
        diagram = None
        if xs and few_values(mip.store, xs, _MAX_AUTOMATON_STEPS):
            diagram = unroll([mip.store.values(x) for x in xs], start, step, accepts, _MAX_AUTOMATON_STEPS)
        if diagram is None:
            others = self.usable(mip, [name for name in self.possible_forms(mip) if name != "mdd"])
            getattr(self, f"encode_{self.choose_form(mip, others[0], others)}")(mip)
        else:
            encode_flow(mip, [np.array(list(mip.literals(x).values())) for x in xs], diagram, TRUE)

    def watches(self) -> Watches:
        return Watches(self.variables())

    def settled(self, store: Store) -> bool:
        """The end of a `propagate` that does not catch every violation by itself."""
        lo, hi = store.lo, store.hi
        if any(lo[x] != hi[x] for x in self.variables()):
            return False
        if not self.holds(lo):
            raise Failure
        return True


def form(global_name: str, form_name: str) -> Callable[[Callable[[Any, Builder], None]], None]:
    """Add a form to a global, for `--form` to ask for. The function takes the constraint and the builder."""

    def add(encode: Callable[[Any, Builder], None]) -> None:
        kinds = [kind for kind in constraint_classes() if kind.name == global_name and issubclass(kind, Global)]
        if not kinds:
            raise UsageError(f"'{global_name}' is not a global that takes new forms")
        for kind in kinds:
            kind.forms, kind.added_forms = (*kind.forms, form_name), (*kind.added_forms, form_name)
            setattr(kind, f"encode_{form_name}", encode)

    return add


class Composite(Global):
    """A global whose best form is a few simpler constraints on the same variables."""

    forms: ClassVar[tuple[str, ...]] = ("int",)

    @abstractmethod
    def parts(self) -> Sequence[Constraint]: ...

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        return self.parts() if self.forms == ("int",) else None

    def propagators(self, store: Store) -> Sequence[Propagator]:
        return [propagator for part in self.parts() for propagator in part.propagators(store)]

    def locks(self) -> Locks:
        rising, falling = zip(*(part.locks() for part in self.parts()), Locks((), ()))
        return Locks([x for xs in rising for x in xs], [x for xs in falling for x in xs])

    def encode_int(self, mip: Builder) -> None:
        for part in self.parts():
            part.encode(mip)
