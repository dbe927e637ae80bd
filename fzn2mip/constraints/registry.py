"""Maps FlatZinc names to the classes or functions that make their constraints."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from fzn2mip.constraints.arguments import VAR_BOOL, Type
from fzn2mip.constraints.base import Constraint, Relation
from fzn2mip.errors import UsageError

PLUGIN_GROUP = "fzn2mip.plugins"

# Most models need only these modules, and importing the rest takes time.
_COMMONEST = ("linear", "unary", "logic", "element", "extremum", "product", "division")
# In the order in which they are searched for a name.
FAMILIES = ("floats", "counting", "primitive", "extensional", "scheduling", "ordering", "routing", "symbolic")

Factory = Callable[..., Constraint | Sequence[Constraint]]
_F = TypeVar("_F", bound=Factory)
_R = TypeVar("_R", bound=Callable[..., Relation])


class Signature(NamedTuple):
    types: tuple[Type, ...]
    make: Factory
    takes_scope: bool = False


SIGNATURES: dict[str, list[Signature]] = {}


def predicate(name: str, *types: Type) -> Callable[[_F], _F]:
    """Register a class, or a function that returns one constraint or several. A name may have several signatures."""

    def register(make: _F) -> _F:
        SIGNATURES.setdefault(name, []).append(Signature(types, make))
        return make

    return register


def decomposition(name: str, *types: Type) -> Callable[[_F], _F]:
    """Like `predicate`, for a function that needs new variables: it gets a Scope as its first argument."""

    def register(make: _F) -> _F:
        SIGNATURES.setdefault(name, []).append(Signature(types, make, True))
        return make

    return register


def relation(name: str, *types: Type) -> Callable[[_R], _R]:
    """Register the maker of a Relation under `name`, `name_reif` and `name_imp`."""

    def register(make: _R) -> _R:
        def reified(*args: Any) -> Constraint:
            return make(*args[:-1]).reified(args[-1])

        def implied(*args: Any) -> Constraint:
            return make(*args[:-1]).under(args[-1])

        predicate(name, *types)(make)
        predicate(f"{name}_reif", *types, VAR_BOOL)(reified)
        predicate(f"{name}_imp", *types, VAR_BOOL)(implied)
        return make

    return register


@cache
def load_builtins() -> None:
    for module in _COMMONEST:
        import_module(f"fzn2mip.constraints.primitive.{module}")


@cache
def _load_family(family: str) -> None:
    for path in sorted(Path(__file__).with_name(family).glob("[a-z]*.py")):
        import_module(f"fzn2mip.constraints.{family}.{path.stem}")


def load_families() -> None:
    load_builtins()
    for family in FAMILIES:
        _load_family(family)


@cache
def load_plugins() -> None:
    from importlib.metadata import entry_points

    load_families()
    for entry in entry_points(group=PLUGIN_GROUP):
        try:
            entry.load()
        except Exception as error:
            raise UsageError(f"the plug-in '{entry.name}' does not load: {error}") from error


# Each may register more names.
LOADERS: tuple[Callable[[], None], ...] = (
    load_builtins,
    *(partial(_load_family, family) for family in FAMILIES),
    load_plugins,
)


def constraint_classes() -> list[type[Constraint]]:
    load_families()
    kinds = Constraint.__subclasses__()
    for kind in kinds:
        kinds += kind.__subclasses__()
    return list(dict.fromkeys(kinds))


def named_globals() -> dict[str, tuple[str, ...]]:
    """Each global that `--form` can name, with its forms."""
    load_plugins()
    found: dict[str, tuple[str, ...]] = {}
    for kind in constraint_classes():
        if kind.name:
            found[kind.name] = tuple(dict.fromkeys(found.get(kind.name, ()) + kind.forms))
    return dict(sorted(found.items()))


def check_forms(settings: Sequence[str]) -> None:
    """Refuse a `--form NAME=FORM` whose name or form does not exist."""
    if not settings:
        return
    known = named_globals()
    forms = sorted({"auto", *(form for offered in known.values() for form in offered)})
    for name, _, form in (setting.partition("=") for setting in settings):
        if name not in known:
            raise UsageError(f"--form: '{name}' is not one of {', '.join(known)}")
        if form not in forms:
            raise UsageError(f"--form: '{form}' is not one of {', '.join(forms)}")
