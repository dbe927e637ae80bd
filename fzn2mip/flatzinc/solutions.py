"""Solutions as the FlatZinc protocol prints them, and as Python values."""

from __future__ import annotations

from typing import Any

from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import Expression, Model, Values, Variable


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
