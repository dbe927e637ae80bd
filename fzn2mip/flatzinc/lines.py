"""The fast path: items as compilers write them, one a line. Any other text goes to the full grammar."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from fzn2mip.errors import InputError, place
from fzn2mip.flatzinc.items import Annotations, Items, Type, of_use
from fzn2mip.flatzinc.literals import KEYWORDS, NAME, NUMBER, STRING, Malformed, interval, number, union, unquoted
from fzn2mip.model.intset import IntSet
from fzn2mip.model.model import Annotation, Call, Expression, Model

_MAX_DEPTH = 20

_NAME = rf"(?!(?:{'|'.join(KEYWORDS)}|infinity)\b){NAME}"
_SCALAR = r"\{[^{}\[\]]*+\}|[-+.\w]++"
_ARGUMENT = rf"\[[^\[\]]*+\]|{_SCALAR}"
_ANNOTATIONS = rf'((?: ?::(?>(?:[^;="%]++|{STRING})*))?)'
_TYPE = r"([^:\[\]]++)"

_CONSTRAINT = re.compile(
    rf"constraint ({_NAME})\(((?:{_ARGUMENT})(?>(?:, ?(?:{_ARGUMENT}))*))\)"
    rf"(?>(?: ?:: defines_var\({_NAME}\))?){_ANNOTATIONS};"
).fullmatch
_VARIABLE = re.compile(rf"var {_TYPE}: ({_NAME}){_ANNOTATIONS}(?: ?= ({_SCALAR}))?;").fullmatch
_ARRAY = re.compile(
    rf"array \[1\.\.([0-9]{{1,9}})\] of (var )?{_TYPE}: ({_NAME}){_ANNOTATIONS} ?= (\[[^\[\]]*+\]);"
).fullmatch
_SOLVE = re.compile(r"solve +(::.*[ )])?(?:satisfy|(m(?:in|ax)imize) (\w+));").fullmatch
_PARAMETER = rf"(?:array \[int(?:, ?int)*\] of )?(?:var )?(?:set of int|int|bool|float): {_NAME}(?: ?:: {_NAME})*"
_PREDICATE = re.compile(rf"predicate {_NAME}\({_PARAMETER}(?>(?:, ?{_PARAMETER})*)\);").fullmatch

_arguments = re.compile(_ARGUMENT).findall
_elements = re.compile(r"(?:^|,)( ?\{[^{}]*+\}(?=,|$)|[^,]*+)").findall
_range_or_number = re.compile(rf"({NUMBER})(?:\.\.({NUMBER}))?").fullmatch
_is_name = re.compile(_NAME).fullmatch
_tokens = re.compile(rf'{STRING}|::|\[[^\[\](){{}}"]*+\]|{_SCALAR}|[^ ]').findall
_strings_and_comment = re.compile(rf"{STRING}|%.*").sub


class _Unusual(Exception):
    """The line is left to the grammar, which also words the error if there is one."""


class _Values(dict[str, Expression]):
    """What each name and each literal seen so far stands for, so that an array is one `map` over its text."""

    def __missing__(self, text: str) -> Expression:
        if text[:1] == " ":
            return self[text.lstrip(" ")]
        if found := _range_or_number(text):
            value = number(text) if found[2] is None else interval(number(found[1]), number(found[2]))
        elif text[:1] == "{" and text[-1] == "}":
            members = [member.lstrip(" ") for member in text[1:-1].split(",")] if len(text) > 2 else []
            if not all((found := _range_or_number(member)) and found[2] is None for member in members):
                raise _Unusual
            value = union([(v, v) for v in map(number, members)])
        elif text in ("true", "false"):
            value = text == "true"
        else:
            raise _Unusual
        self[text] = value
        return value

    def array(self, text: str) -> list[Expression]:
        inside = text[1:-1]
        return list(map(self.__getitem__, _elements(inside) if "{" in inside else inside.split(","))) if inside else []


class _Reader:
    def __init__(self, path: str) -> None:
        self.values = _Values()
        self.items = Items(path, self.values)
        self._types = {"int": Type("int"), "bool": Type("bool"), "float": Type("float"), "set of int": Type("set")}
        self._plain_annotations: dict[str, Annotations] = {"": ()}

    def read(self, text: str) -> Model:
        items, values, plain = self.items, self.values, self._plain_annotations
        array, add_call = values.array, items.model.calls.append
        pending: list[str] = []
        for line_number, line in enumerate(text.split("\n"), 1):
            if not pending:
                try:
                    if found := _CONSTRAINT(line):
                        name, listed, notes = found.groups()
                        args = [array(arg) if arg[0] == "[" else values[arg] for arg in _arguments(listed)]
                        add_call(Call(name, args, plain[notes] if notes in plain else self._notes(notes), line_number))
                    elif line and line[0] != "%":
                        items.line = line_number
                        self._declaration(line)
                    continue
                except _Unusual:
                    pass
                except Malformed as error:
                    raise InputError(f"{place(items.model.path, line_number)}: {error}") from None
            pending.append(line)
            if _strings_and_comment("", line).rstrip().endswith(";"):
                self._by_grammar(pending, line_number)
        self._by_grammar(pending, line_number)
        items.line = line_number - (not line)
        return items.finish()

    def _by_grammar(self, pending: list[str], last_line: int) -> None:
        if any(line.strip() for line in pending):
            from fzn2mip.flatzinc.grammar import parse_items

            parse_items("\n".join(pending), self.items, last_line - len(pending) + 1)
        pending.clear()

    def _declaration(self, line: str) -> None:
        items, values = self.items, self.values
        if found := _VARIABLE(line):
            declared, name, notes, value = found.groups()
            items.variable(self._type(declared), name, self._notes(notes), value and values[value])
        elif found := _ARRAY(line):
            length, var, declared, name, notes, listed = found.groups()
            items.array(self._type(declared), bool(var), int(length), name, self._notes(notes), values.array(listed))
        elif found := _SOLVE(line):
            notes, method, objective = found.groups("")
            items.solve(method or "satisfy", values[objective] if method else None, self._notes(notes))
        elif not _PREDICATE(line):
            raise _Unusual

    def _type(self, text: str) -> Type:
        if text not in self._types:
            written = text.removeprefix("set of ")
            domain = self.values[written] if ".." in written or written[:1] == "{" else None
            if domain is None or (written != text and type(domain) is not IntSet):
                raise _Unusual
            self._types[text] = Type.of(domain) if written == text else Type("set", domain)
        return self._types[text]

    def _notes(self, text: str) -> Annotations:
        known = self._plain_annotations.get(text)
        if known is None:
            tokens, found = iter([*_tokens(text), ""]), []
            token = next(tokens)
            while token == "::":
                if not _is_name(name := next(tokens)):
                    raise _Unusual
                annotation, token = self._call(name, tokens, 0)
                found.append(annotation)
            if token:
                raise _Unusual
            known = of_use(found)
            if not any(annotation.args for annotation in known):
                self._plain_annotations[text] = known
        return known

    def _call(self, name: str, tokens: Iterator[str], depth: int) -> tuple[Annotation, str]:
        """Like `_term`, it also returns the token that follows."""
        following = next(tokens)
        if following != "(":
            return Annotation(name), following
        return Annotation(name, tuple(self._terms(tokens, ")", depth))), next(tokens)

    def _terms(self, tokens: Iterator[str], closing: str, depth: int) -> list[Expression]:
        terms, separator = [], ","
        while separator == "," and depth < _MAX_DEPTH:
            term, separator = self._term(tokens, depth + 1)
            terms.append(term)
        if separator != closing:
            raise _Unusual
        return terms

    def _term(self, tokens: Iterator[str], depth: int) -> tuple[Any, str]:
        token = next(tokens)
        if _is_name(token):
            call, following = self._call(token, tokens, depth)
            return call if call.args else self.values.get(token, call), following
        if token == "[":
            return self._terms(tokens, "]", depth), next(tokens)
        if token[:1] == '"' and len(token) > 1:
            return unquoted(token), next(tokens)
        return self.values.array(token) if token[:1] == "[" else self.values[token], next(tokens)


def parse_text(text: str, path: str) -> Model:
    return _Reader(path).read(text)
