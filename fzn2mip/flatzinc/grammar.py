"""The whole FlatZinc grammar, in PLY. It also takes the 1.x forms: `a[i]`, and arrays of variables with no list."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from ply import lex, yacc

from fzn2mip.errors import InputError, place
from fzn2mip.flatzinc import literals as spelling
from fzn2mip.flatzinc.items import Annotations, Items, Type, of_use
from fzn2mip.flatzinc.literals import KEYWORDS, MAX_NESTING, Malformed, interval, number, union, unquoted
from fzn2mip.model.intset import EMPTY, IntSet
from fzn2mip.model.model import Annotation, Expression


class _Name(NamedTuple):
    """Not yet looked up: in an annotation, a name need not be declared."""

    name: str
    position: Any = None


def _rule(text: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """PLY reads a rule from the docstring, which `python -OO` would drop."""

    def attach(action: Callable[..., None]) -> Callable[..., None]:
        action.__doc__ = text
        return action

    return attach


class _Lexer:
    tokens = ("NAME", "NUMBER", "STRING", "DOTS", "COLONS", *sorted(word.upper() for word in KEYWORDS))
    literals = ",:;={}[]()"
    t_ignore = " \t\f\v\xa0\ufeff"
    t_ignore_comment = "%.*"
    t_DOTS = r"\.\."
    t_COLONS = "::"
    t_STRING = spelling.STRING

    @_rule(spelling.NUMBER)
    def t_NUMBER(self, token: Any) -> Any:
        token.value = number(token.value)
        return token

    @_rule(spelling.NAME)
    def t_NAME(self, token: Any) -> Any:
        if token.value in KEYWORDS:
            token.type = token.value.upper()
        return token

    @_rule(r"\n+")
    def t_newlines(self, token: Any) -> None:
        token.lexer.lineno += len(token.value)

    @_rule(r"[][()]")
    def t_bracket(self, token: Any) -> Any:
        token.type = token.value
        token.lexer.depth += 1 if token.value in "[(" else -1
        if token.lexer.depth > MAX_NESTING:
            raise Malformed(f"brackets are nested more than {MAX_NESTING} deep")
        return token

    def t_error(self, token: Any) -> None:
        raise Malformed(f"syntax error: unexpected character {token.value[0]!r}")


class _Grammar:
    tokens = _Lexer.tokens
    start = "items"
    items: Items

    def p_error(self, token: Any) -> None:
        if token is None:
            raise Malformed("syntax error: the file ends inside an item: is it cut off?")
        raise Malformed(f"syntax error: unexpected '{str(token.value)[:40]}'")

    @_rule("items : \n | items item ';' \n item : PREDICATE NAME '(' parameters ')' \n | PREDICATE NAME '(' ')'")
    def p_nothing(self, p: Any) -> None:
        pass

    @_rule(
        """parameters : parameter \n | parameters ',' parameter
        parameter : parameter_type ':' NAME annotations
        | ARRAY '[' index_sets ']' OF parameter_type ':' NAME annotations
        parameter_type : type \n | VAR type
        index_sets : index_set \n | index_sets ',' index_set"""
    )
    def p_signature(self, p: Any) -> None:
        pass

    @_rule("item : type ':' NAME annotations '=' expression")
    def p_parameter(self, p: Any) -> None:
        self.items.line = p.lineno(3)
        self.items.parameter(p[1], p[3], p[4], self._resolved(p[6]))

    @_rule("item : VAR type ':' NAME annotations value")
    def p_variable(self, p: Any) -> None:
        self.items.line = p.lineno(1)
        self.items.variable(p[2], p[4], p[5], self._resolved(p[6]))

    @_rule("item : ARRAY '[' index_set ']' OF is_variable type ':' NAME annotations value")
    def p_array(self, p: Any) -> None:
        self.items.line = p.lineno(1)
        if p[3] is not None and (type(p[3]) is not IntSet or (p[3] and p[3] != IntSet.range(1, p[3].size))):
            raise Malformed(f"the index set of '{p[9]}' must be of the form 1..n")
        self.items.array(p[7], p[6], None if p[3] is None else p[3].size, p[9], p[10], self._resolved(p[11]))

    @_rule("item : CONSTRAINT NAME '(' list ')' annotations")
    def p_constraint(self, p: Any) -> None:
        self.items.line = p.lineno(1)
        self.items.constraint(p[2], self._resolved(p[4]), p[6])

    @_rule(
        """item : SOLVE annotations SATISFY
        | SOLVE annotations MINIMIZE expression \n | SOLVE annotations MAXIMIZE expression"""
    )
    def p_solve(self, p: Any) -> None:
        self.items.line = p.lineno(1)
        self.items.solve(p[3], self._resolved(p[4]) if len(p) > 4 else None, p[2])

    @_rule("is_variable : \n | VAR")
    def p_is_variable(self, p: Any) -> None:
        p[0] = len(p) > 1

    @_rule("value : \n | '=' expression \n index_set : INT")
    def p_optional(self, p: Any) -> None:
        p[0] = p[2] if len(p) > 2 else None

    @_rule("index_set : set \n expression : set \n | NUMBER \n | call \n list : terms \n | terms ','")
    def p_first(self, p: Any) -> None:
        p[0] = p[1]

    @_rule("type : BOOL \n | INT \n | FLOAT \n | set")
    def p_scalar_type(self, p: Any) -> None:
        p[0] = Type(p[1]) if isinstance(p[1], str) else Type.of(p[1])  # type: ignore[arg-type]

    @_rule("type : SET OF index_set \n | SET OF FLOAT")
    def p_set_type(self, p: Any) -> None:
        p[0] = Type("set", p[3] if type(p[3]) is IntSet else None)

    @_rule("set : NUMBER DOTS NUMBER")
    def p_range(self, p: Any) -> None:
        p[0] = interval(p[1], p[3])

    @_rule("set : '{' list '}'")
    def p_set(self, p: Any) -> None:
        if not set(map(type, p[2])) <= {int, float}:
            raise Malformed("a set literal holds numbers only")
        p[0] = union([(v, v) for v in p[2]]) if p[2] else EMPTY

    @_rule("list : \n terms : expression")
    def p_list_start(self, p: Any) -> None:
        p[0] = [p[1]] if len(p) > 1 else []

    @_rule("terms : terms ',' expression")
    def p_list_more(self, p: Any) -> None:
        p[0] = p[1]
        p[0].append(p[3])

    @_rule("expression : '[' list ']'")
    def p_array_literal(self, p: Any) -> None:
        p[0] = p[2]

    @_rule("expression : TRUE \n | FALSE \n | STRING")
    def p_word(self, p: Any) -> None:
        p[0] = unquoted(p[1]) if p[1][0] == '"' else p[1] == "true"

    @_rule("expression : NAME \n | NAME '[' NUMBER ']'")
    def p_name(self, p: Any) -> None:
        p[0] = _Name(p[1], p[3] if len(p) > 2 else None)

    @_rule("call : NAME '(' list ')'")
    def p_call(self, p: Any) -> None:
        p[0] = Annotation(p[1], tuple(self._resolved(p[3], in_annotation=True)))

    @_rule("annotations : \n | annotations COLONS NAME \n | annotations COLONS call \n | annotations COLONS STRING")
    def p_annotations(self, p: Any) -> None:
        found: Annotations = ()
        if len(p) > 1:
            found = p[1] + of_use([Annotation(p[3]) if isinstance(p[3], str) else p[3]])
        p[0] = found

    def _resolved(self, term: Any, in_annotation: bool = False) -> Expression:
        if type(term) is list:
            return [self._resolved(item, in_annotation) for item in term]
        if type(term) is not _Name:
            return term
        value = self.items.names.get(term.name)
        if value is None:
            if in_annotation:
                return Annotation(term.name)
            raise Malformed(f"'{term.name}' is not declared")
        if term.position is None:
            return value
        if type(value) is not list or type(term.position) is not int or not 1 <= term.position <= len(value):
            raise Malformed(f"'{term.name}' has no element {term.position}")
        return value[term.position - 1]


@cache
def _machines() -> tuple[Any, Any, _Grammar]:
    grammar = _Grammar()
    quiet = yacc.NullLogger()
    lexer = lex.lex(module=_Lexer(), reflags=0, errorlog=quiet)
    return lexer, yacc.yacc(module=grammar, write_tables=False, debug=False, errorlog=quiet), grammar


def parse_items(text: str, items: Items, first_line: int = 1) -> None:
    lexer, parser, grammar = _machines()
    lexer.lineno, lexer.depth, grammar.items = first_line, 0, items
    try:
        parser.parse(text, lexer)
    except Malformed as error:
        line = min(lexer.lineno, first_line + text.rstrip().count("\n"))
        raise InputError(f"{place(items.model.path, line)}: {error}") from None
