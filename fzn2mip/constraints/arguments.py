"""The types of FlatZinc arguments, each with its conversion to what constraints work on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import MAX_SET_UNIVERSE, Expression, Model, Variable
from fzn2mip.model.store import TRUE

# A set variable: the Boolean variable of each possible element, in rising order.
SetVariable = dict[int, int]

_SHORT = 12  # such an array is converted faster than it is looked up


class WrongType(Exception):
    """An argument is not of the type that the signature names."""


class BadArguments(Exception):
    """The arguments have the right types but do not fit together. The binder adds the place."""


def same_length(*arrays: Sequence[Any]) -> None:
    if len(set(map(len, arrays))) > 1:
        raise BadArguments(f"arrays of different lengths ({', '.join(str(len(array)) for array in arrays)})")


class Scope:
    """What conversions need: the variable that stands for each of the model's, and the arrays converted so far."""

    def __init__(self, model: Model, aliases: dict[int, int]) -> None:
        self.model = model
        self.aliases = aliases
        self.arrays: dict[tuple[int, int], list[Any]] = {}

    def boolean(self) -> int:
        """A new variable, for a decomposition that defines it."""
        return self.model.add_variable(f"X_INTRODUCED_B{len(self.model.variables)}", "bool", None, True).index


class Type(NamedTuple):
    text: str
    convert: Callable[[Expression, Scope], Any]


def _constant(text: str, *accepted: type) -> Type:
    def convert(value: Expression, scope: Scope) -> Any:
        if type(value) not in accepted:
            raise WrongType
        return value

    return Type(text, convert)


def _variable(kind: str, *constants: type) -> Type:
    def convert(value: Expression, scope: Scope) -> int:
        if type(value) is Variable:
            if value.kind == kind:
                return scope.aliases.get(value.index, value.index)
        elif type(value) in constants:
            return scope.model.constant(float(value) if kind == "float" else value).index
        raise WrongType

    return Type(f"var {kind}", convert)


def _set_variable(value: Expression, scope: Scope) -> SetVariable:
    if type(value) is Variable and value.members is not None:
        return value.members
    if type(value) is IntSet and value.size <= MAX_SET_UNIVERSE:
        return dict.fromkeys(value, TRUE)
    raise WrongType


def _array(element: Type, *plain: type) -> Type:
    """A long array that several calls share stays one list. If its items have `plain` types, it is taken as it is."""

    def convert(value: Expression, scope: Scope) -> list[Any]:
        if type(value) is not list:
            raise WrongType
        key = id(value), id(element)
        items = scope.arrays.get(key)
        if items is None:
            as_is = plain and set(map(type, value)).issubset(plain)
            items = value if as_is else [element.convert(item, scope) for item in value]
            if len(value) > _SHORT:
                scope.arrays[key] = items
        return items

    return Type(f"array of {element.text}", convert)


def _variables(element: Type) -> Type:
    """Like `_array`, with a short cut for one that holds no constant."""
    kind, mixed = element.text.removeprefix("var "), _array(element)

    def convert(value: Expression, scope: Scope) -> Any:
        if type(value) is not list:
            raise WrongType
        key = id(value), id(element)
        if key in scope.arrays:
            return scope.arrays[key]
        try:
            xs = [item.index for item in value if item.kind == kind]
        except AttributeError:
            return mixed.convert(value, scope)
        if len(xs) < len(value):
            raise WrongType
        if scope.aliases:
            xs = list(map(scope.aliases.get, xs, xs))
        if len(xs) > _SHORT:
            scope.arrays[key] = xs
        return xs

    return Type(mixed.text, convert)


BOOL = _constant("bool", bool)
INT = _constant("int", int)
FLOAT = _constant("float", float, int)
SET = _constant("set of int", IntSet)
VAR_BOOL = _variable("bool", bool)
VAR_INT = _variable("int", int)
VAR_FLOAT = _variable("float", float, int)
VAR_SET = Type("var set of int", _set_variable)

BOOLS = _array(BOOL, bool)
INTS = _array(INT, int)
FLOATS = _array(FLOAT, float, int)
SETS = _array(SET, IntSet)
VAR_BOOLS = _variables(VAR_BOOL)
VAR_INTS = _variables(VAR_INT)
VAR_FLOATS = _variables(VAR_FLOAT)
VAR_SETS = _array(VAR_SET)
