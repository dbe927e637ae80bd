"""Solutions as the FlatZinc protocol prints them, and as Python values."""

from __future__ import annotations

import re
from typing import Any

from fzn2mip.errors import InputError, place
from fzn2mip.flatzinc.literals import NAME, NUMBER, Malformed, number
from fzn2mip.model.intset import IntSet, Number
from fzn2mip.model.model import Expression, Model, Output, Values, Variable
from fzn2mip.textfile import display_name, read_text


def _value(item: Expression, values: Values) -> Any:
    return item.value(values) if type(item) is Variable else item


def _text(value: Any) -> str:
    if type(value) is bool:
        return "true" if value else "false"
    if type(value) is IntSet:
        return repr(value) if len(value.starts) == 1 else f"{{{','.join(map(str, value))}}}"
    return repr(value + 0)  # adding 0 turns -0.0 into 0.0


def format_solution(model: Model, values: Values) -> str:
    lines = []
    for name, shown, index_sets in model.outputs:
        if index_sets is None:
            lines.append(f"{name} = {_text(_value(shown, values))};\n")
        else:
            ranges = ", ".join(f"{lo}..{hi}" for lo, hi in index_sets)
            items = ", ".join([_text(_value(item, values)) for item in shown])
            lines.append(f"{name} = array{len(index_sets)}d({ranges}, [{items}]);\n")
    return "".join(lines)


def solution_values(model: Model, values: Values) -> dict[str, Any]:
    """Sets are Python sets, and arrays are lists, nested once for each dimension."""

    def plain(item: Expression) -> Any:
        value = _value(item, values)
        return set(value) if type(value) is IntSet else value

    found = {}
    for name, shown, index_sets in model.outputs:
        found[name] = plain(shown) if index_sets is None else list(map(plain, shown))
        for lo, hi in reversed((index_sets or ())[1:]):
            width = max(1, hi - lo + 1)
            found[name] = [found[name][i : i + width] for i in range(0, len(found[name]), width)]
    return found


def read_solutions(model: Model, path: str) -> list[dict[int, Number]]:
    """Each solution in a solver's output, as the values of the variables that it shows."""
    outputs = {output.name: output for output in model.outputs}
    text = re.sub(r"(?m)%.*|^\s*?=====.*", "", read_text(path))
    solutions: list[dict[int, Number]] = []
    given: dict[int, Number] = {}
    names: set[str] = set()
    start = 0
    try:
        for found in re.finditer(rf"(-{{10}})|({NAME})\s*=([^;=]*);|(\S)|\Z", text):
            start = found.start()
            if found[4]:
                raise Malformed("expected `name = value;`: is the file cut off?")
            if found[2] in outputs:
                names.add(found[2])
                _assign(outputs[found[2]], found[3], given)
            elif found[2] and found[2] != "_objective":
                raise Malformed(f"'{found[2]}' is not an output variable of {model.path}")
            elif found[1] or (names and not found[2]):
                if missing := outputs.keys() - names:
                    raise Malformed(f"the solution gives no value for '{min(missing)}'")
                solutions.append(given)
                given, names = {}, set()
    except Malformed as error:
        line = text.count("\n", 0, start) + 1
        raise InputError(f"{place(display_name(path), line)}: {error}") from None
    if not solutions:
        raise InputError(f"{display_name(path)}: there is no solution in it")
    return solutions


def _assign(output: Output, text: str, given: dict[int, Number]) -> None:
    items, parts = [output.value], [text]
    if output.index_sets is not None:
        listed = re.fullmatch(r"\s*(?:array\dd\([^\[]*)?\[(.*)\]\s*\)?\s*", text, re.DOTALL)
        items, parts = output.value, re.findall(r"\{[^}]*\}|[^,|\s][^,|]*", listed[1] if listed else "")
        if len(parts) != len(items) or not listed:
            raise Malformed(f"'{output.name}' must be an array of {len(items)} values")
    for item, part in zip(items, parts):
        value = _parsed(part.strip())
        settings: dict[int, Number] = {}
        if type(item) is not Variable:
            fits = item == value
        elif item.members is not None:
            fits = type(value) is IntSet and not value - item.domain
            settings = {member: int(fits and element in value) for element, member in item.members.items()}
        else:
            fits = type(value).__name__ == item.kind or (item.kind == "float" and type(value) is int)
            settings = {item.index: value + 0} if fits else {}
        if not fits or any(given.setdefault(x, setting) != setting for x, setting in settings.items()):
            raise Malformed(f"'{output.name}' cannot hold {part.strip()[:40]} there")


def _parsed(text: str) -> Any:
    if text in ("true", "false"):
        return text == "true"
    if re.fullmatch(NUMBER, text):
        return number(text)
    ranges = [
        re.fullmatch(r"\s*(-?\d+)(?:\s*\.\.\s*(-?\d+))?\s*", part)
        for part in re.split(r",|union", text.replace("{", "").replace("}", ""))
        if part.strip()
    ]
    if not text or not all(ranges):
        raise Malformed(f"'{text[:40]}' is not a value")
    return IntSet.of_ranges((number(ends[1]), number(ends[2] or ends[1])) for ends in ranges if ends)
