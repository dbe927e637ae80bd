"""Builds a model from its items, for every reader."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

from fzn2mip.errors import InputError
from fzn2mip.flatzinc.literals import FloatSet, Malformed
from fzn2mip.model.intset import INTEGERS, IntSet
from fzn2mip.model.model import Annotation, Call, Expression, FloatRange, Goal, Kind, Model, Output, Variable

_CONSTANTS: dict[Kind, tuple[type, ...]] = {"bool": (bool,), "int": (int,), "float": (float, int), "set": (IntSet,)}
_MAX_UNLISTED_ARRAY = 1_000_000

Annotations = tuple[Annotation, ...]


class Type(NamedTuple):
    kind: Kind
    domain: Any = None  # None for the whole of the kind

    @staticmethod
    def of(domain: IntSet | FloatRange | FloatSet) -> Type:
        return Type("int" if isinstance(domain, IntSet) else "float", domain)


class Items:
    """Its methods raise Malformed. `line` is that of the item at hand."""

    def __init__(self, path: str, names: dict[str, Expression] | None = None) -> None:
        self.model = Model(path)
        self.names: dict[str, Expression] = {} if names is None else names
        self.line = 0
        self.solved = False

    def finish(self) -> Model:
        if not self.solved:
            raise InputError(f"{self.model.path}:{max(1, self.line)}: there is no solve item: is the file cut off?")
        return self.model

    def _declare(self, name: str, value: Expression) -> None:
        if name in self.names:
            raise Malformed(f"'{name}' is declared twice")
        self.names[name] = value

    def parameter(self, declared: Type, name: str, annotations: Annotations, value: Expression) -> None:
        if type(value) is Variable:
            raise Malformed(f"the parameter '{name}' is given a variable")
        if declared.kind != "set" or not isinstance(value, FloatRange | FloatSet):
            self._check_kind(declared.kind, name, value)
        self._declare(name, value)
        if any(annotation.name == "output_var" for annotation in annotations):
            self.model.outputs.append(Output(name, value))

    def variable(self, declared: Type, name: str, annotations: Annotations, value: Expression = None) -> None:
        flags = [annotation.name for annotation in annotations]
        if value is None:
            value = self._fresh(declared, name, "var_is_introduced" in flags)
        else:
            self._check_kind(declared.kind, name, value)
            if declared.kind == "float" and type(value) is int:
                value = float(value)
            self._confine(value, declared.domain)
        self._declare(name, value)
        if "output_var" in flags:
            self.model.outputs.append(Output(name, value))

    def _fresh(self, declared: Type, name: str, introduced: bool) -> Variable:
        kind, domain = declared
        if type(domain) is not FloatSet:
            return self.model.add_variable(name, kind, domain, introduced, self.line)
        variable = self.model.add_variable(name, kind, None, introduced, self.line)
        self._confine(variable, domain)
        return variable

    def array(
        self,
        declared: Type,
        is_variable: bool,
        length: int | None,
        name: str,
        annotations: Annotations,
        items: Expression,
    ) -> None:
        if items is None and is_variable and length is not None:
            if length > _MAX_UNLISTED_ARRAY:
                raise Malformed(f"'{name}' must list its variables, since it has over {_MAX_UNLISTED_ARRAY:,}")
            items = [self._fresh(declared, f"{name}[{i + 1}]", False) for i in range(length)]
        if type(items) is not list:
            raise Malformed(f"'{name}' must be given an array")
        if length is not None and len(items) != length:
            raise Malformed(f"'{name}' is declared with {length} elements and given {len(items)}")
        kind = declared.kind
        if not set(map(type, items)).issubset(_CONSTANTS[kind]):
            for item in items:
                if type(item) is not Variable or item.kind != kind:
                    self._check_kind(kind, name, item)
        if is_variable and declared.domain is not None:
            for item in items:
                self._confine(item, declared.domain)
        self._declare(name, items)
        for annotation in annotations:
            if annotation.name == "output_array":
                self.show_array(name, annotation)

    def show_array(self, name: str, annotation: Annotation | None) -> None:
        items = self.names[name]
        match annotation:
            case None:
                index_sets = [IntSet.range(1, len(items))]
            case Annotation(_, ([IntSet(), *_] as index_sets,)) if all(type(s) is IntSet for s in index_sets):
                pass
            case _:
                raise Malformed(f"output_array of '{name}' takes an array of ranges")
        if any(s.has_holes for s in index_sets) or prod(s.size for s in index_sets) != len(items):
            raise Malformed(f"the ranges in output_array do not fit the {len(items)} elements of '{name}'")
        self.model.outputs.append(Output(name, items, tuple((s.lo, s.hi) if s else (1, 0) for s in index_sets)))

    @staticmethod
    def _check_kind(kind: Kind, name: str, value: Expression) -> None:
        if not (value.kind == kind if type(value) is Variable else type(value) in _CONSTANTS[kind]):
            raise Malformed(f"'{name}' is given a value that is not of type {kind}")

    def _confine(self, value: Expression, domain: Any) -> None:
        if domain is None or domain == INTEGERS:
            return
        is_variable = type(value) is Variable
        if isinstance(domain, FloatSet):
            self.constraint("float_dom", [value, [end for pair in domain for end in pair]])
        elif isinstance(domain, FloatRange):
            if is_variable:
                value.domain = FloatRange(max(value.domain.lo, domain.lo), min(value.domain.hi, domain.hi))
            else:
                self.constraint("float_in", [value, *domain])
        elif is_variable and value.kind == "int":
            value.domain &= domain
        elif type(value) is int:
            if value not in domain:
                self.constraint("set_in", [value, domain])
        elif outside := (value.domain if is_variable else value) - domain:
            self.constraint("set_diff", [value, outside, value])

    def constraint(self, name: str, args: list[Expression], annotations: Annotations = ()) -> None:
        self.model.calls.append(Call(name, args, annotations, self.line))

    def solve(self, method: Any, objective: Expression, annotations: Annotations) -> None:
        if self.solved:
            raise Malformed("there is a second solve item")
        if method != "satisfy":
            if type(objective) in (int, float, bool):
                objective = self.model.constant(objective)
            if type(objective) is not Variable or objective.kind == "set":
                raise Malformed("the objective must be a number")
        self.model.goal = Goal(method, objective, annotations)
        self.solved = True


def of_use(annotations: Sequence[Annotation]) -> Annotations:
    """Presolve finds definitions by itself, and leaving these out lets most items share their annotations."""
    return tuple(annotation for annotation in annotations if annotation.name != "defines_var")
