"""Seeded ordinary float models: blends, fixed charges, conditions, `abs`, `min` and `max`, in mixed units.

Each piece is stated twice: as the FlatZinc that a compiler writes for it, and as linear cases for the oracle.
"""

import random
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from exact_lp import least_cost


class Linear(NamedTuple):
    """A call of `float_lin_<sense>`, which is reified if it has a literal."""

    terms: dict
    sense: str
    side: Fraction
    literal: str | None = None


class Piece(NamedTuple):
    calls: list  # each a Linear or a text
    disjunctions: list  # each a list of cases, which are lists of (terms, sense, side)


def _rounded(number):
    return Fraction(f"{float(number):.3g}")


def _text(number):
    return f"{float(number):.16e}"


def _opposite(terms, sense, side):
    return {x: -a for x, a in terms.items()}, "lt" if sense == "le" else "le", -side


@dataclass
class FloatModel:
    boxes: dict = field(default_factory=dict)  # of every number; a whole one is a float that copies `<name>_int`
    whole: set = field(default_factory=set)
    unbounded: set = field(default_factory=set)  # a solver is not shown their boxes, which the pieces imply
    literals: list = field(default_factory=list)
    peer: dict = field(default_factory=dict)  # a function's argument -> its result, whose unit it shares
    pieces: list = field(default_factory=list)
    costs: dict = field(default_factory=dict)
    sign: int = 1

    def optimum(self):
        """The objective's value, and how far from it an answer may be. None if there is no solution."""
        values = [
            [[({x: 1}, "eq", v)] for v in range(lo, hi + 1)] for x, (lo, hi) in self.boxes.items() if x in self.whole
        ]
        cases = [disjunction for piece in self.pieces for disjunction in piece.disjunctions]
        boxes = {x: box for x, box in self.boxes.items() if x not in self.peer}
        best = least_cost(boxes, values + cases, {x: self.sign * a for x, a in self.costs.items()})
        return best and (float(self.sign * best[0]), float(2e-6 * max(1, abs(best[0])) + 1e-4 * best[1]))

    def text(self, rescaling=None):
        """With a seed, variables, rows and the objective are in other units. Also returns the objective's."""
        draw = random.Random(rescaling)

        def power():
            return Fraction(10) ** (0 if rescaling is None or draw.random() < 0.4 else draw.randint(-6, 6))

        units = {x: 1 if x in self.whole else power() for x in self.boxes}
        units |= {x: units[result] for x, result in self.peer.items()} | {"goal": power()}

        def written(call):
            if isinstance(call, str):
                return call
            factor = power()
            weights = ",".join(_text(a * units[x] * factor) for x, a in call.terms.items())
            name, literal = ("_reif", f",{call.literal}") if call.literal else ("", "")
            names, side = ",".join(call.terms), _text(call.side * factor)
            return f"float_lin_{call.sense}{name}([{weights}],[{names}],{side}{literal})"

        lines = [f"var bool: {b};" for b in self.literals] + ["var float: goal :: output_var;"]
        calls = [call for piece in self.pieces for call in piece.calls]
        for x, (lo, hi) in self.boxes.items():
            domain = "float" if x in self.unbounded else f"{_text(lo / units[x])}..{_text(hi / units[x])}"
            lines.append(f"var {domain}: {x};")
            if x in self.whole:
                lines.append(f"var {lo}..{hi}: {x}_int;")
                calls.append(f"int2float({x}_int,{x})")
        calls.append(Linear(self.costs | {"goal": -1}, "eq", 0))
        lines += [f"constraint {written(call)};" for call in calls]
        return "\n".join([*lines, f"solve {'minimize' if self.sign > 0 else 'maximize'} goal;\n"]), float(units["goal"])

    def smaller(self):
        """Each model that lacks one piece or one cost."""
        for i, piece in enumerate(self.pieces):
            freed = {x for call in piece.calls if isinstance(call, Linear) for x in call.terms}
            yield replace(self, pieces=self.pieces[:i] + self.pieces[i + 1 :], unbounded=self.unbounded - freed)
        for x in self.costs if len(self.costs) > 1 else ():
            yield replace(self, costs={y: a for y, a in self.costs.items() if y != x})


class _Draw:
    """Most rows hold at a planted point, so that most models have a solution."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.model = FloatModel(sign=self.random.choice([1, -1]))
        self.planted = {}
        self.amounts = []
        usual = self.random.randint(0, 5)
        for _ in range(self.random.randint(2, 5)):
            hi = Fraction(10) ** (usual if self.chance(0.6) else self.random.randint(-1, 6))
            lo = -hi if self.chance(0.2) else 0
            self.amounts.append(self.variable(lo, hi, _rounded(self.random.uniform(lo, hi))))

    def chance(self, probability):
        return self.random.random() < probability

    def variable(self, lo, hi, planted):
        name = f"x{len(self.planted)}"
        self.model.boxes[name], self.planted[name] = (lo, hi), planted
        return name

    def integer(self, hi):
        self.model.whole.add(x := self.variable(0, hi, self.random.randint(0, hi)))
        return x

    def literal(self):
        self.model.literals.append(f"b{len(self.model.literals)}")
        return self.model.literals[-1]

    def weight(self):
        size = 1 if self.chance(0.35) else _rounded(10 ** self.random.uniform(-3, 3))
        return Fraction(-size if self.chance(0.3) else size)

    def terms(self, most=3):
        names = self.random.sample(list(self.planted), self.random.randint(1, min(most, len(self.planted))))
        return {x: self.weight() for x in names}

    def value(self, terms):
        return sum(a * self.planted[x] for x, a in terms.items())

    def reach(self, terms, constant=0):
        ends = [sorted(a * end for end in self.model.boxes[x]) for x, a in terms.items()]
        return [sum(side) + constant for side in zip(*ends)]

    def relation(self, sense, most=3):
        terms = self.terms(most)
        at = self.value(terms)
        return terms, sense, _rounded(at + abs(at) * self.random.uniform(-0.02, 0.3) * (sense != "eq"))

    def result(self, reaches, planted):
        y = self.variable(min(lo for lo, _ in reaches), max(hi for _, hi in reaches), planted)
        if self.chance(0.4):
            self.model.unbounded.add(y)
        self.model.costs[y] = self.weight()
        return y

    def rows(self, *relations):
        return Piece([Linear(*relation) for relation in relations], [[list(relations)]])

    # The kinds of piece

    def row(self):
        return self.rows(self.relation(self.random.choice(["le", "le", "le", "eq", "lt"]), 5))

    def blend(self):
        parts = self.random.sample(self.amounts, self.random.randint(2, len(self.amounts)))
        total = dict.fromkeys(parts, Fraction(1))
        grades = {x: Fraction(self.random.randint(1, 40), 100) for x in parts}
        wanted = _rounded(self.value(grades) / (self.value(total) or 1)) + Fraction(1, 700)
        quality = {x: _rounded(grade - wanted) for x, grade in grades.items()}
        return self.rows((total, "eq", _rounded(self.value(total))), (quality, "le", 0))

    def fixed_charge(self):
        x, count = self.random.choice(self.amounts), self.integer(self.random.choice([1, 1, 3]))
        self.planted[count], hi = 1, self.model.boxes[x][1]
        self.model.costs[count] = self.model.sign * _rounded(hi * 10 ** self.random.uniform(-2, 1))
        capacity = hi * self.random.choice([Fraction(2, 5), 1, 1, 10, 1000])
        return self.rows(({x: Fraction(1), count: -capacity}, "le", 0))

    def either(self):
        relations = [self.relation(self.random.choice(["le", "le", "eq", "lt"])) for _ in range(2)]
        a, b = self.literal(), self.literal()
        calls = [Linear(*relations[0], a), Linear(*relations[1], b), f"bool_clause([{a},{b}],[])"]
        return Piece(calls, [[[relation] for relation in relations]])

    def if_then_else(self):
        condition = self.relation(self.random.choice(["le", "lt"]), 2) if self.chance(0.7) else None
        branches = [(self.terms(2), self.weight() * self.chance(0.6)) for _ in range(2)]
        terms, constant = branches[bool(condition) and self.value(condition[0]) > condition[2]]
        y = self.result([self.reach(*branch) for branch in branches], self.value(terms) + constant)
        first, second = ((terms | {y: Fraction(-1)}, "eq", -constant) for terms, constant in branches)
        b, then, otherwise = self.literal(), self.literal(), self.literal()
        calls = [Linear(*first, then), Linear(*second, otherwise)]
        calls += [f"bool_clause([{then}],[{b}])", f"bool_clause([{otherwise},{b}],[])"]
        if condition is None:
            return Piece(calls, [[[first], [second]]])
        return Piece([*calls, Linear(*condition, b)], [[[condition, first], [_opposite(*condition), second]]])

    def extremum(self):
        kind = self.random.choice(["abs", "maximum", "minimum"])
        sums = [(self.terms(2), self.weight() * self.chance(0.5)) for _ in range(self.random.randint(2, 3))]
        if kind == "abs":
            terms = sums[0][0]
            constant = _rounded(-self.value(terms) * self.random.uniform(0, 2))
            sums = [(terms, constant), ({x: -a for x, a in terms.items()}, -constant)]
        sign = -1 if kind == "minimum" else 1
        planted = sign * max(sign * (self.value(terms) + constant) for terms, constant in sums)
        y = self.result([self.reach(*each) for each in sums], planted)
        below = [({x: sign * a for x, a in (terms | {y: -1}).items()}, "le", -sign * c) for terms, c in sums]
        cases = [[(terms, "eq", side)] for terms, _, side in below]
        calls, names = [], []
        for terms, constant in sums[: 1 if kind == "abs" else None]:
            names.append(x := f"a{len(self.model.peer)}")
            self.model.peer[x], self.model.boxes[x] = y, self.reach(terms, constant)
            calls.append(Linear(terms | {x: -1}, "eq", -constant))
        function = f"float_abs({names[0]},{y})" if kind == "abs" else f"array_float_{kind}({y},[{','.join(names)}])"
        self.model.unbounded.update(names if y in self.model.unbounded else ())
        self.model.unbounded.discard(y)
        return Piece([*calls, function], [[below], cases])


def random_float_model(seed):
    draw = _Draw(seed)
    kinds = [draw.row, draw.row, draw.blend, draw.fixed_charge, draw.either, draw.if_then_else, draw.extremum]
    draw.model.pieces = [draw.random.choice(kinds)() for _ in range(draw.random.randint(2, 5))]
    draw.model.costs |= {x: draw.weight() for x in draw.amounts if x == "x0" or draw.chance(0.7)}
    return draw.model
