"""Asks the compiler how the marked predicates are called, and has it flatten one submodel for each table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

from fzn2mip.autotable.marked import HELPERS, SEPARATOR, Marked, named
from fzn2mip.errors import InputError
from fzn2mip.minizinc.syntax import Item
from fzn2mip.model.intset import EMPTY, IntSet

_TRACE = re.compile(r"^fzn2mip call (\d+) (\[.*?\]) (.*)$", re.MULTILINE)
_CHOOSES_OUTPUT = re.compile(r"::\s*(add_to_output|no_output|output)\b")


@dataclass
class Submodel:
    """One table: a predicate, the facts that its calls share, and each column's domain. An empty one is unbounded."""

    predicate: Marked
    key: str
    domains: list[IntSet]

    def facts(self) -> list[list[str]]:
        shown = iter(self.key.split(SEPARATOR))
        return [[next(shown) for _ in facts] for facts in self.predicate.facts()]

    def spelled_domains(self) -> str:
        return f"[{', '.join(map(repr, self.domains))}]"


def with_definitions(items: Sequence[Item], marked: Sequence[Marked], bodies: Sequence[str]) -> str:
    """The model with a new body for each marked predicate. Every line of its own stays where it was."""
    renamed = {id(p.item): p.unmarked(p.original) for p in marked}
    definitions = [f"predicate {p.name}{p.signature} =\n  {body};\n" for p, body in zip(marked, bodies)]
    return "".join([*(renamed.get(id(item), item.text) for item in items), HELPERS, *definitions])


def probe(items: Sequence[Item], marked: Sequence[Marked], wanted: Sequence[Marked]) -> str:
    """A model that traces each call of the `wanted` predicates, and leaves it opaque."""
    bodies = []
    for p in marked:
        report = f'"\\nfzn2mip call {p.number} \\(fzn2mip_domains(fzn2mip_xs)) " ++ {p.key()} ++ "\\n"'
        bodies.append(
            p.call()
            if p.obstacle or p not in wanted
            else f"let {{ array [int] of var int: fzn2mip_xs = {p.own_columns()} }} in "
            f"trace({report}, fzn2mip_opaque({p.number}, fzn2mip_xs, {p.floats() or '[]'}))"
        )
    signature = "int: k, array [int] of var int: xs, array [int] of var float: ys"
    opaque = f"predicate fzn2mip_opaque({signature});\npredicate fzn2mip_opaque_reif({signature}, var bool: b);\n"
    return with_definitions(items, marked, bodies) + opaque


def _parsed_sets(text: str) -> list[IntSet]:
    sets = re.findall(r"(?:(?:\{[^}]*\}|-?\d+\.\.-?\d+)(?: union )?)+", text)
    pairs = (re.findall(r"(-?\d+)(?:\.\.(-?\d+))?", each) for each in sets)
    return [IntSet.of_ranges((int(lo), int(hi or lo)) for lo, hi in ranges) for ranges in pairs]


def submodels_of(marked: Sequence[Marked], trace: str) -> list[Submodel]:
    calls: dict[int, dict[tuple[str, str], None]] = {p.number: {} for p in marked}
    for number, domains, key in _TRACE.findall(trace):
        calls[int(number)][key, domains] = None
    found = []
    for p in marked:
        distinct = [Submodel(p, key, _parsed_sets(domains)) for key, domains in calls[p.number]]
        _check_strategy(p, distinct)
        if p.strategy == "calls":
            # The narrowest first, since a call takes the first table that covers it.
            found += sorted(distinct, key=lambda call: sum(domain.size or 10**18 for domain in call.domains))
            continue
        groups: dict[str, list[Submodel]] = {}
        for call in distinct:
            groups.setdefault(call.key, []).append(call)
        for key, group in groups.items():
            columns = zip(*(call.domains for call in group))
            unions = [reduce(or_, column) if all(column) and p.strategy == "instance" else EMPTY for column in columns]
            found.append(Submodel(p, key, unions))
    return found


def _check_strategy(p: Marked, calls: list[Submodel]) -> None:
    for position, parameter in enumerate(p.parameters):
        if not parameter.is_variable or p.strategy == "calls":
            continue
        shapes = {
            tuple(s.size for fact in call.facts()[position][: len(parameter.index_sets)] for s in _parsed_sets(fact))
            for call in calls
        }
        start = f"{p.item.where}: '{p.name}' cannot be tabled under autotable({p.strategy}): its argument"
        if len(shapes) > 1:
            raise InputError(f"{start} '{parameter.name}' has different lengths in its calls; autotable(calls) works")
        if p.strategy == "model" and ("int" in parameter.words or "int" in parameter.index_sets):
            raise InputError(f"{start} '{parameter.name}' is unbounded; autotable(instance) works")


def _as_declaration(item: Item) -> Item:
    """Where no annotation chooses the output, it is every variable without a definition."""
    if item.keyword in ("constraint", "solve", "output"):
        return Item(item.blank(), [], item.where)
    text, chosen = _CHOOSES_OUTPUT.subn("", item.text)
    return Item(text, [], item.where) if chosen and item.keyword != "predicate" else item


def all_in_one(items: Sequence[Item], marked: Sequence[Marked], submodels: Sequence[Submodel]) -> str:
    """The model's declarations, and each submodel on variables of its own.

    Each call is behind a switch, so that the compiler can neither fail on one nor change the model's variables for it.
    """
    kept = [_as_declaration(item) for item in items]
    lines = [with_definitions(kept, marked, [p.call() for p in marked])]
    for number, submodel in enumerate(submodels):
        p, prefix, facts = submodel.predicate, f"fzn2mip_{number}_", submodel.facts()
        for parameter, own in zip(p.parameters, facts):
            count, element = len(parameter.index_sets), re.sub(r"\$+\w+", "int", parameter.element)
            index_sets, value = ", ".join(own[:count]), ""
            if not parameter.is_variable:
                value = f" = array{count}d({index_sets}, {own[-1]})" if count else f" = {own[-1]}"
            elif "set" in parameter.words:
                element = f"var set of {own[-1]}"
            typed = f"array [{index_sets}] of {element}" if count else element
            if count and parameter.is_variable:
                # MiniZinc 2.10 may output an array under another name, and it would pass for one of the model's own.
                value = f" = let {{ {typed}: fzn2mip_free }} in fzn2mip_free"
            lines.append(f"{typed}: {named(prefix, parameter)}{value};")
        columns = p.columns([own[-1] if own else "" for own in facts], prefix)
        lines.append(f"array [int] of var int: {prefix}0columns = {columns};")
        lines.append(f"array [int] of var float: {prefix}0floats = {p.floats(prefix) or '[]'};")
        lines += [f"constraint {prefix}0columns[{j}] in {d};" for j, d in enumerate(submodel.domains, 1) if d]
        lines.append(f"var bool: {prefix}0switch;\nconstraint {prefix}0switch -> {p.call(prefix)};")
        lines.append(f"constraint fzn2mip_submodel({number}, {prefix}0switch, {prefix}0columns, {prefix}0floats);")
    lines.append(
        "predicate fzn2mip_submodel(int: k, var bool: on, array [int] of var int: xs, array [int] of var float: ys);"
    )
    return "\n".join([*lines, "solve satisfy;\n"])
