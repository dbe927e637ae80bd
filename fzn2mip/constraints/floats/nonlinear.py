"""Float products and curves, composed from the few functions that SCIP and Gurobi solve to global optimality."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from fzn2mip.constraints.arguments import VAR_FLOAT
from fzn2mip.constraints.base import ADAPTIVE, Constraint
from fzn2mip.constraints.floats.linear import FloatLinear
from fzn2mip.constraints.floats.piecewise import FloatFunction
from fzn2mip.constraints.primitive.product import product_range, switched
from fzn2mip.constraints.registry import predicate
from fzn2mip.errors import UnsupportedError
from fzn2mip.mip.builder import Builder
from fzn2mip.model.intset import INF, Number
from fzn2mip.model.model import Values
from fzn2mip.model.store import FLOAT_TOLERANCE, Store

_OUTWARD = 1e-12


def _if_defined(function: Callable[..., float], *point: float) -> float | None:
    try:
        return function(*point)
    except (ValueError, ZeroDivisionError, OverflowError):
        return None


class _Nonlinear(FloatFunction):
    stage = ADAPTIVE

    def __init__(self, function: Callable[..., float], inputs: Sequence[int], result: int) -> None:
        self.function = function
        self.inputs = inputs
        self.result = result

    def variables(self) -> Sequence[int]:
        return *self.inputs, self.result

    def _at(self, *point: float) -> float | None:
        return _if_defined(self.function, *point)

    def evaluate(self, values: Values) -> float | None:
        return self._at(*(values[x] for x in self.inputs))

    def holds(self, values: Values) -> bool:
        """On a steep curve, an input that is off by far less than the tolerance moves the result by far more."""
        point, result = [values[x] for x in self.inputs], values[self.result]
        nearby = [self._at(point[0] * (1 + side * 1e-8), *point[1:]) for side in (-1, 0, 1)]
        known = [value for value in nearby if value is not None]
        margin = FLOAT_TOLERANCE * abs(result) + 1e-9
        return bool(known) and bool(min(known) - margin <= result <= max(known) + margin)

    def native(self, mip: Builder, kind: str, result: int, *inputs: int, exponent: float | None = None) -> int:
        if kind not in mip.features.natives:
            raise self.refusal(f"{mip.features.engine} cannot solve it; --engine scip and --engine gurobi can")
        mip.native(kind, [result, *inputs], *([] if exponent is None else [exponent]))
        return result

    def refusal(self, reason: str) -> UnsupportedError:
        where = f"line {self.origin.line}: {self.origin.name}" if self.origin else "a float constraint"
        return UnsupportedError(f"{where} is not linear: {reason}")

    def multiply(self, mip: Builder, x: int, y: int, result: int) -> None:
        """Linear if a factor is fixed or a bounded integer in disguise."""
        for a, b in ((x, y), (y, x)):
            if mip.store.fixed(a):
                mip.equal([mip.lo[a], -1], [b, result], 0)
                return
        for a, b in ((x, y), (y, x)):
            scale, root, offset = mip.resolve(a)
            if mip.store.integral[root] and mip.store.bounded(root):
                origin, bits = mip.bits(root)
                weights = [scale * origin + offset, *(scale << k for k in range(len(bits)))]
                mip.equal([-1, *weights], [result, b, *(switched(mip, bit, b) for bit in bits)], 0)
                return
        self.native(mip, "product", result, x, y)


def _outward(lo: Number, hi: Number) -> tuple[Number, Number]:
    return lo - _OUTWARD * abs(lo), hi + _OUTWARD * abs(hi)


def _quotient_range(store: Store, x: int, y: int) -> tuple[Number, Number]:
    if store.lo[y] <= 0 <= store.hi[y] or not store.bounded(x):
        return -INF, INF
    corners = [a / b for a in (store.lo[x], store.hi[x]) for b in (store.lo[y], store.hi[y])]
    return _outward(min(corners), max(corners))


@predicate("float_times", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT)
class FloatProduct(_Nonlinear):
    def __init__(self, x: int, y: int, result: int) -> None:
        super().__init__(lambda a, b: a * b, (x, y), result)

    def image(self, store: Store) -> tuple[Number, Number]:
        return _outward(*product_range(store, *self.inputs))

    def encode(self, mip: Builder) -> None:
        self.multiply(mip, self.inputs[0], self.inputs[1], self.result)


@predicate("float_div", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT)
class FloatQuotient(_Nonlinear):
    def __init__(self, x: int, y: int, result: int) -> None:
        super().__init__(lambda a, b: a / b, (x, y), result)

    def image(self, store: Store) -> tuple[Number, Number]:
        x, y = self.inputs
        store.narrow(y, *_quotient_range(store, x, self.result))  # a known cost then keeps a divisor within reach
        return _quotient_range(store, x, y)

    def encode(self, mip: Builder) -> None:
        x, y = self.inputs
        if mip.lo[y] <= 0 <= mip.hi[y]:
            FloatLinear("ne", (1.0,), (y,), 0.0).encode(mip)
        self.multiply(mip, y, self.result, x)


@predicate("float_pow", VAR_FLOAT, VAR_FLOAT, VAR_FLOAT)
class FloatPower(_Nonlinear):
    def __init__(self, x: int, y: int, result: int) -> None:
        super().__init__(math.pow, (x, y), result)

    def image(self, store: Store) -> tuple[Number, Number]:
        x, y = self.inputs
        lo, hi = store.lo[x], store.hi[x]
        if (lo < 0 and not store.fixed(y)) or (lo <= 0 <= hi and store.lo[y] <= 0):
            return -INF, INF
        corners = [self._at(a, b) for a in (lo, hi, max(lo, min(hi, 0))) for b in (store.lo[y], store.hi[y])]
        known = [corner for corner in corners if corner is not None]
        return _outward(min(known), max(known)) if len(known) == len(corners) else (-INF, INF)

    def encode(self, mip: Builder) -> None:
        x, y = self.inputs
        if mip.store.fixed(y) and mip.lo[y] in (0, 1):
            mip.equal([1, -mip.lo[y]], [self.result, x], 1 - mip.lo[y])
        elif mip.store.fixed(y) and mip.lo[y] == 2:
            self.multiply(mip, x, x, self.result)
        elif mip.store.fixed(y):
            self.native(mip, "power", self.result, x, exponent=mip.lo[y])
        elif mip.lo[x] > 0:
            logarithm, exponent = mip.continuous(math.log(mip.lo[x]), math.log(mip.hi[x])), _free(mip)
            if not mip.store.fixed(x):
                self.native(mip, "ln", logarithm, x)
            self.multiply(mip, logarithm, y, exponent)
            self.native(mip, "exp", self.result, exponent)
        else:
            raise self.refusal("a variable exponent needs a base whose lower bound is above 0")


def _free(mip: Builder) -> int:
    return mip.continuous(-INF, INF)


# name: the function, its domain and its range, and whether it only rises
_CURVES: dict[str, tuple[Callable[[float], float], tuple[float, float], tuple[float, float], bool]] = {
    "sqrt": (math.sqrt, (0, INF), (0, INF), True),
    "exp": (math.exp, (-INF, INF), (0, INF), True),
    "ln": (math.log, (0, INF), (-INF, INF), True),
    "log2": (math.log2, (0, INF), (-INF, INF), True),
    "log10": (math.log10, (0, INF), (-INF, INF), True),
    "sin": (math.sin, (-INF, INF), (-1, 1), False),
    "cos": (math.cos, (-INF, INF), (-1, 1), False),
    "tan": (math.tan, (-INF, INF), (-INF, INF), False),
    "sinh": (math.sinh, (-INF, INF), (-INF, INF), True),
    "cosh": (math.cosh, (-INF, INF), (1, INF), False),
    "tanh": (math.tanh, (-INF, INF), (-1, 1), True),
    "asin": (math.asin, (-1, 1), (-math.pi / 2, math.pi / 2), True),
    "acos": (math.acos, (-1, 1), (0, math.pi), False),
    "atan": (math.atan, (-INF, INF), (-math.pi / 2, math.pi / 2), True),
    "asinh": (math.asinh, (-INF, INF), (-INF, INF), True),
    "acosh": (math.acosh, (1, INF), (0, INF), True),
    "atanh": (math.atanh, (-1, 1), (-INF, INF), True),
}
# Of those that can be too steep or too flat for an engine to bound their input.
_INVERSES: dict[str, Callable[[float], float]] = {
    "sqrt": lambda y: max(0, y) ** 2,
    "exp": math.log,
    "ln": math.exp,
    "log2": lambda y: 2**y,
    "log10": lambda y: 10**y,
}


class Curve(_Nonlinear):
    def __init__(self, kind: str, x: int, result: int) -> None:
        function, self.domain, self.range, self.rises = _CURVES[kind]
        super().__init__(function, (x,), result)
        self.kind = kind

    def image(self, store: Store) -> tuple[Number, Number]:
        (x,) = self.inputs
        store.narrow(x, *self.domain)
        if inverse := _INVERSES.get(self.kind):
            reach = (_if_defined(inverse, end) for end in _outward(store.lo[self.result], store.hi[self.result]))
            store.narrow(x, *_outward(*(limit if end is None else end for end, limit in zip(reach, self.domain))))
        ends = [self._at(end) if self.rises or store.fixed(x) else None for end in (store.lo[x], store.hi[x])]
        lo, hi = (limit if end is None else end for end, limit in zip(ends, self.range))
        return _outward(lo, hi)

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        value = self.evaluate(store.lo) if store.fixed(self.inputs[0]) else None
        return None if value is None else [FloatLinear("eq", (1.0,), (self.result,), value)]

    def encode(self, mip: Builder) -> None:
        (x,), y = self.inputs, self.result
        mip.row([1], [x], *self.domain)
        mip.row([1], [y], *self.range)
        if self.kind.startswith("a"):
            self._relate(mip, self.kind[1:], y, x)
        else:
            self._relate(mip, self.kind, x, y)

    def _relate(self, mip: Builder, kind: str, x: int, y: int) -> None:
        """`y = kind(x)`."""
        if kind in ("log2", "log10"):
            mip.equal([math.log(int(kind[3:])), -1], [y, self.native(mip, "ln", _free(mip), x)], 0)
        elif kind in ("tan", "tanh"):
            sine, cosine = _free(mip), _free(mip)
            self._relate(mip, "sin" + kind[3:], x, sine)
            self._relate(mip, "cos" + kind[3:], x, cosine)
            self.native(mip, "product", sine, y, cosine)
        elif kind in ("sinh", "cosh"):
            negated = mip.continuous(-mip.hi[x], -mip.lo[x])
            mip.equal([1, 1], [negated, x], 0)
            halves = [self.native(mip, "exp", mip.continuous(0, INF), argument) for argument in (x, negated)]
            mip.equal([-2, 1, -1 if kind == "sinh" else 1], [y, *halves], 0)
        else:
            self.native(mip, kind, y, x)


for _kind in _CURVES:
    predicate(f"float_{_kind}", VAR_FLOAT, VAR_FLOAT)(partial(Curve, _kind))
