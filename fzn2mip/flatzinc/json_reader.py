"""FlatZinc JSON. A message names the item, and a constraint's number stands for its line."""

from __future__ import annotations

import json
from typing import Any

from fzn2mip.errors import InputError, place
from fzn2mip.flatzinc.items import Annotations, Items, Type, of_use
from fzn2mip.flatzinc.literals import MAX_NESTING, FloatSet, Malformed, number, union
from fzn2mip.model.intset import INF, IntSet
from fzn2mip.model.model import Annotation, Expression, FloatRange, Kind, Model, Output

_KINDS: dict[str, Kind] = {"bool": "bool", "int": "int", "float": "float", "set of int": "set", "set": "set"}
_JSON_NAMES: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}
_INFINITIES = {"infinity": INF, "+infinity": INF, "-infinity": -INF}


def parse_json(text: str, path: str) -> Model:
    reader = _Reader(path)
    try:
        reader.read(json.loads(text, parse_int=number, parse_float=number, parse_constant=_constant))
    except json.JSONDecodeError as error:
        cause = "the file ends too soon: is it cut off?" if error.pos >= len(text.rstrip()) else error.msg
        raise InputError(f"{place(path, error.lineno)}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError(f"{path}: brackets are nested more than {MAX_NESTING} deep") from None
    except Malformed as error:
        raise InputError(f"{path}: {reader.where}{error}") from None
    return reader.items.finish()


def _constant(text: str) -> float:
    if text == "NaN":
        raise Malformed("NaN is not a number")
    return float(text)


def _field(holder: Any, key: str, kind: type, default: Any = None) -> Any:
    if type(holder) is not dict:
        raise Malformed("an object is expected")
    value = holder.get(key, default)
    if type(value) is not kind:
        raise Malformed(f"'{key}' must be {_JSON_NAMES[kind]}" if key in holder else f"'{key}' is missing")
    return value


class _Reader:
    def __init__(self, path: str) -> None:
        self.items = Items(path)
        self.where = ""

    def read(self, document: Any) -> None:
        items = self.items
        variables, arrays = _field(document, "variables", dict), _field(document, "arrays", dict, {})
        constraints, goal = _field(document, "constraints", list), _field(document, "solve", dict)
        shown = _field(document, "output", list, [])
        items.line = 1
        # An alias may come before the variable that it names.
        for name, entry in sorted(variables.items(), key=lambda pair: type(pair[1]) is dict and "rhs" in pair[1]):
            self.where = f"variable '{name}': "
            self._variable(name, entry)
        for name, entry in arrays.items():
            self.where = f"array '{name}': "
            items.names[name] = self._value(_field(entry, "a", list))
        self.where = "output: "
        for name in shown:
            self._show(name, arrays)
        for items.line, entry in enumerate(constraints, 1):
            self.where = f"constraint {items.line}: "
            items.constraint(_field(entry, "id", str), self._value(_field(entry, "args", list)), self._notes(entry))
        self.where = "solve: "
        method = _field(goal, "method", str)
        if method not in ("satisfy", "minimize", "maximize"):
            raise Malformed(f"'{method}' is not satisfy, minimize or maximize")
        items.solve(method, None if method == "satisfy" else self._value(goal.get("objective")), self._notes(goal))

    def _variable(self, name: str, entry: Any) -> None:
        kind = _KINDS.get(_field(entry, "type", str))
        if kind is None:
            raise Malformed(f"'{entry['type']}' is not a type")
        domain = None
        if entry.get("domain") is not None and kind != "bool":
            domain = _ranges(_field(entry, "domain", list))
            if kind == "float" and isinstance(domain, IntSet):
                domain = FloatSet(FloatRange(float(lo), float(hi)) for lo, hi in entry["domain"])
            elif kind != "float" and not isinstance(domain, IntSet):
                raise Malformed("the domain must hold integers")
        notes = (Annotation("var_is_introduced"),) if entry.get("introduced") else ()
        self.items.variable(Type(kind, domain), name, notes, self._value(entry["rhs"]) if "rhs" in entry else None)

    def _show(self, name: Any, arrays: dict[str, Any]) -> None:
        if type(name) is not str or name not in self.items.names:
            raise Malformed(f"'{name}' is not declared")
        if name in arrays:
            if any(type(item) in (list, str, Annotation) for item in self.items.names[name]):
                raise Malformed(f"'{name}' holds what cannot be shown")
            self.items.show_array(name, next((a for a in self._notes(arrays[name]) if a.name == "output_array"), None))
        else:
            self.items.model.outputs.append(Output(name, self.items.names[name]))

    def _notes(self, entry: Any) -> Annotations:
        notes = (self._value(note, in_annotation=True) for note in _field(entry, "ann", list, []))
        return of_use([note for note in notes if isinstance(note, Annotation)])

    def _value(self, value: Any, in_annotation: bool = False, depth: int = 0) -> Expression:
        if depth > MAX_NESTING:
            raise Malformed(f"brackets are nested more than {MAX_NESTING} deep")
        match value:
            case int() | float():
                return value
            case str() if value in self.items.names:
                return self.items.names[value]
            case str() if value in _INFINITIES:
                return _INFINITIES[value]
            case str() if in_annotation:
                return Annotation(value)
            case str():
                raise Malformed(f"'{value}' is not declared")
            case list():
                return [item if type(item) is int else self._value(item, in_annotation, depth + 1) for item in value]
            case {"set": list() as ranges}:
                return _ranges(ranges)
            case {"string": str() as text}:
                return text
            case {"id": str() as name} if in_annotation:
                return Annotation(name, tuple(self._value(_field(value, "args", list, []), True, depth + 1)))
        raise Malformed(f"{json.dumps(value)[:40]} is not a value")


def _ranges(ranges: list[Any]) -> IntSet | FloatRange | FloatSet:
    for pair in ranges:
        if type(pair) is list:
            pair[:] = [_INFINITIES.get(end, end) if type(end) is str else end for end in pair]
        if type(pair) is not list or len(pair) != 2 or not set(map(type, pair)) <= {int, float}:
            raise Malformed("a set is a list of pairs of numbers")
    return union(ranges)
