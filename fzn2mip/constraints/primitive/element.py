"""Array look-ups with a variable index."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from fzn2mip.constraints.arguments import BOOLS, INTS, VAR_BOOL, VAR_BOOLS, VAR_INT, VAR_INTS
from fzn2mip.constraints.base import ADAPTIVE, Constraint, Function, Locks, Propagator, Watches
from fzn2mip.constraints.primitive.linear import LinearEq, compare
from fzn2mip.constraints.primitive.linear_propagators import Offset
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.mip.numerics import SAFE_COEFFICIENT
from fzn2mip.model.intset import INF, IntSet, Number
from fzn2mip.model.model import Values
from fzn2mip.model.store import FALSE, MASK_SPAN, TRUE, Failure, Store, negate
from fzn2mip.tables.rows import Rows

# A look-up in variables is written value by value only up to this many rows: of its own, and of all such look-ups.
_MAX_VALUE_ROWS, _MAX_VALUE_ROWS_IN_ALL = 3000, 60_000
# The masks of a longer array are made once, for all look-ups in it.
_LONG_ARRAY = 1000


class _Element(Function):
    """`result = array[index]`, where the array starts at `first`."""

    name = "element"
    forms = ("int", "bool", "native")
    stage = ADAPTIVE

    def __init__(self, index: int, array: Sequence[int], result: int, first: int = 1) -> None:
        self.index = index
        self.array = array
        self.result = result
        self.first = first

    def keep_index_inside(self, store: Store) -> None:
        index, first = self.index, self.first
        if store.lo[index] < first or store.hi[index] >= first + len(self.array):
            store.set_lo(index, first)
            store.set_hi(index, first + len(self.array) - 1)

    def choices(self, mip: Builder) -> list[tuple[int, int]]:
        """Each entry that the index can pick, with the literal that picks it."""
        positions = IntSet.range(self.first, self.first + len(self.array) - 1)
        domain = mip.store.domain(self.index)
        if not domain - positions:
            return [(self.array[i - self.first], literal) for i, literal in mip.literals(self.index).items()]
        mip.clause([mip.member(self.index, positions)])
        return [(self.array[i - self.first], mip.eq(self.index, i)) for i in domain & positions]

    def prepare(self, mip: Builder) -> None:
        if mip.store.size(self.index) <= len(self.array):
            mip.literals(self.index)


class ConstantElement(_Element):
    """A look-up in constants: the result is a weighted sum of the index's literals."""

    is_table = False  # whether the model wrote it as one

    def variables(self) -> Sequence[int]:
        return self.index, self.result

    def evaluate(self, values: Values) -> int | None:
        position = values[self.index] - self.first
        return int(self.array[position]) if 0 <= position < len(self.array) else None

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        if self.index == self.result or store.size(self.index) > len(self.array):
            return None
        array, first, lo, hi = self.array, self.first, store.lo[self.index], store.hi[self.index]
        if not first <= lo < hi < first + len(array):
            return None
        slope, remainder = divmod(array[hi - first] - array[lo - first], hi - lo)
        offset = array[lo - first] - slope * lo
        if remainder or any(array[i - first] != slope * i + offset for i in store.domain(self.index)):
            return None
        return [LinearEq.of([1, -int(slope)], [self.result, self.index], int(offset))]

    @cached_property
    def positions_of_values(self) -> list[tuple[int, int]]:
        return _positions_of_values(tuple(self.array))

    def propagators(self, store: Store) -> Sequence[Propagator]:
        return (_Lookup(self, store),)

    def encode(self, mip: Builder) -> None:
        choices = []
        for value, literal in self.choices(mip):
            if mip.store.contains(self.result, value):
                choices.append((int(value), literal))
            else:
                mip.clause([negate(literal)])
        if not choices:
            raise Failure
        values, literals = zip(*choices)
        by_value = ("int", "bool") if mip.store.size(self.result) <= 4 * len(values) else ("int",)
        wanted = "bool" in by_value and mip.has_literals(self.result) and mip.store.size(self.result) > 2
        possible = [*by_value, "native"] if mip.takes("element") else by_value
        form = self.choose_form(mip, "bool" if wanted else "int", possible)
        if form == "native":
            constants = {value: mip.integer(int(value), int(value)) for value in set(self.array)}
            mip.native("element", [self.result, self.index, *map(constants.__getitem__, self.array)], self.first)
        elif form == "bool":
            mip.channel(self.result, values, literals)
            if mip.store.size(self.index) == len(literals) > _LONG_ARRAY:  # a short sum is a clique worth stating
                mip.partition(self.index, self.result)
        else:
            origin = 0 if min(values) <= 0 <= max(values) else min(values, key=abs)
            mip.define(self.result, [value - origin for value in values], literals, origin)


@lru_cache(256)
def _positions_of_values(array: tuple[int, ...]) -> list[tuple[int, int]]:
    """Each value, rising, with the mask of the places that hold it."""
    column = Rows(np.array(array, dtype=np.int64)[:, None])
    return list(zip(column.values[0], column.masks[0]))


class _Lookup(Propagator):
    """Domain consistency for a constant array, by one mask of positions for each value."""

    def __init__(self, element: ConstantElement, store: Store) -> None:
        self.element = element
        inside = IntSet.range(element.first, element.first + len(element.array) - 1)
        reachable = store.domain(element.index) & inside
        self.origin = reachable.lo if reachable else element.first
        if reachable.size > _LONG_ARRAY:
            self.origin, self.positions = element.first, element.positions_of_values
        else:
            positions: dict[int, int] = {}
            for i in reachable:
                value = int(element.array[i - element.first])
                positions[value] = positions.get(value, 0) | 1 << (i - self.origin)
            self.positions = sorted(positions.items())
        self.idempotent = element.index != element.result
        self.heavy = len(self.positions) > 32 or reachable.size > _LONG_ARRAY

    def watches(self) -> Watches:
        return Watches(self.element.variables())

    def propagate(self, store: Store) -> bool:
        element, lo, hi = self.element, store.lo, store.hi
        index, result = element.index, element.result
        element.keep_index_inside(store)
        if lo[index] == hi[index]:
            store.fix(result, int(element.array[lo[index] - element.first]))
            return True
        possible, least, most, kept = store.bits(index, self.origin), lo[result], hi[result], 0
        if most - least <= MASK_SPAN:
            allowed, reached = store.bits(result, least), 0
            for value, mask in self.positions:
                if mask & possible and value >= least and allowed >> (value - least) & 1:
                    kept |= mask
                    reached |= 1 << (value - least)
            store.keep_bits(result, reached, least)
        else:
            found = [
                (value, mask) for value, mask in self.positions if mask & possible and store.contains(result, value)
            ]
            if not found:
                raise Failure
            kept = sum(mask for _, mask in found)
            store.set_lo(result, found[0][0])
            store.set_hi(result, found[-1][0])
        if possible & ~kept or lo[index] < self.origin:
            store.keep_bits(index, kept, self.origin)
        return index != result and bool(lo[result] == hi[result])


class VariableElement(_Element):
    """A look-up in variables. `sides` keeps only `result >= entry` or `result <= entry` where that is enough."""

    sides: tuple[int, ...] = (1, -1)

    def variables(self) -> Sequence[int]:
        return self.index, self.result, *self.array

    def evaluate(self, values: Values) -> Number | None:
        position = values[self.index] - self.first
        return values[self.array[position]] if 0 <= position < len(self.array) else None

    @cached_property
    def heavy(self) -> bool:  # type: ignore[override]
        return len(self.array) > 8

    def _reachable(self, store: Store) -> list[int]:
        inside = IntSet.range(self.first, self.first + len(self.array) - 1)
        return [self.array[i - self.first] for i in store.domain(self.index) & inside]

    def simplify(self, store: Store) -> Sequence[Constraint] | None:
        index, first = self.index, self.first
        if not first <= store.lo[index] <= store.hi[index] < first + len(self.array):
            return None
        entries = self._reachable(store)
        if len(set(entries)) == 1:
            return [compare(LinearEq, 0, self.result, entries[0])]
        window = self.array[store.lo[index] - first : store.hi[index] - first + 1]
        if all(map(store.fixed, entries)):
            filler = store.lo[entries[0]]
            constants = [store.lo[x] if store.fixed(x) else filler for x in window]
            return [ConstantElement(index, constants, self.result, store.lo[index])]
        if len(window) < len(self.array):
            return [VariableElement(index, window, self.result, store.lo[index])]
        return None

    def watches(self) -> Watches:
        return Watches(self.variables())

    def propagate(self, store: Store) -> bool:
        index, result, array, first, lo, hi = self.index, self.result, self.array, self.first, store.lo, store.hi
        self.keep_index_inside(store)
        if lo[index] == hi[index]:
            x = array[lo[index] - first]
            return x == result or Offset(result, x, 0, TRUE).propagate(store)
        floor, ceiling, least, most, kept = lo[result], hi[result], INF, -INF, 0
        allowed, reached = store.bits(result, floor) if ceiling - floor < 256 else 0, 0
        for i in store.values(index):
            x = array[i - first]
            if lo[x] > ceiling or hi[x] < floor:
                continue
            if allowed and hi[x] - lo[x] <= MASK_SPAN:
                shared = allowed & (1 << (lo[x] - floor) if lo[x] == hi[x] else store.bits(x, floor))
                if not shared:
                    continue
                reached |= shared
            else:
                reached = -1
            kept |= 1 << (i - first)
            if lo[x] < least:
                least = lo[x]
            if hi[x] > most:
                most = hi[x]
        store.keep_bits(index, kept, first)
        store.set_lo(result, least)
        store.set_hi(result, most)
        if reached > 0:
            store.keep_bits(result, reached, floor)
        return False

    def one_sided(self, at_most: bool, store: Store) -> Sequence[Constraint] | None:
        entries, y = self._reachable(store), self.result
        inside = all(store.hi[x] <= store.hi[y] if at_most else store.lo[x] >= store.lo[y] for x in entries)
        if not inside or store.holes[y] is not None:
            return None
        return [_HalfElement(self, 1 if at_most else -1)]

    def _value_rows(self, store: Store) -> Number:
        return min(len(self.array), store.size(self.index)) * store.size(self.result)

    def prepare(self, mip: Builder) -> None:
        super().prepare(mip)
        if (rows := self._value_rows(mip.store)) <= _MAX_VALUE_ROWS:
            mip.shared[VariableElement] = mip.shared.get(VariableElement, 0) + rows

    def encode(self, mip: Builder) -> None:
        choices, y, store = self.choices(mip), self.result, mip.store
        small = self._value_rows(store) <= _MAX_VALUE_ROWS and len(self.sides) == 2
        is_one_of_many = mip.features.exact and mip.shared.get(VariableElement, 0) > _MAX_VALUE_ROWS_IN_ALL
        wanted = small and mip.has_literals(y)
        wanted &= store.fixed(y) or (not is_one_of_many and all(mip.has_literals(x) for x, _ in choices))
        possible = ["int", "bool"] if small else ["int"]
        if mip.takes("element") and choices:
            possible.append("native")
        form = self.choose_form(mip, "bool" if wanted else "int", possible)
        if form == "native":
            mip.native("element", [y, self.index, *self.array], self.first)
        elif form == "bool":
            self._encode_bool(mip, choices)
        else:
            encode_selection(mip, y, choices, self.sides)

    def _encode_bool(self, mip: Builder, choices: list[tuple[int, int]]) -> None:
        """The picked entry has the result's value; and each value of the result needs an entry that can have it."""
        store, y = mip.store, self.result
        for value, has_value in mip.literals(y).items():
            certain = [picked for x, picked in choices if store.fixed(x) and store.lo[x] == value]
            mip.at_most([1] * len(certain) + [-1], [*certain, has_value], 0)
            for x, picked in choices:
                if not store.fixed(x) and (match := mip.eq(x, value)) != FALSE:
                    mip.clause([negate(picked), negate(has_value), match])
                    if store.size(y) > 2:
                        mip.clause([negate(picked), has_value, negate(match)])
            able = [picked for x, picked in choices if store.contains(x, value)]
            if len(able) < len(choices) or not able:  # else it only repeats that one is picked
                mip.clause([negate(has_value), *able])


class _HalfElement(VariableElement):
    def __init__(self, whole: VariableElement, side: int) -> None:
        super().__init__(whole.index, whole.array, whole.result, whole.first)
        self.sides = (side,)

    def locks(self) -> Locks:
        low, high = (self.index, self.result), (self.index, *self.array)
        return Locks(low, high) if self.sides == (1,) else Locks(high, low)


def encode_selection(mip: Builder, y: int, choices: Sequence[tuple[int, int]], sides: Sequence[int] = (1, -1)) -> None:
    """y is the variable whose literal is true, given that exactly one is. Side 1 is `y <= x`, side -1 is `y >= x`."""
    if mip.features.exact and len(sides) == 2:
        for x, picked in choices:
            mip.equal([1, -1], [y, x], 0, picked)
        return
    for side in sides:
        far = mip.hi if side > 0 else mip.lo
        limits = [side * far[x] for x, _ in choices]
        summed = choices and max(limits) - min(limits) <= SAFE_COEFFICIENT
        if summed:
            least = min(limits)
            mip.at_most([side, *(least - limit for limit in limits)], [y, *(picked for _, picked in choices)], least)
        for x, picked in choices:
            if not (summed and mip.store.fixed(x)):
                mip.at_most([side, -side], [y, x], 0, picked)


predicate("array_int_element", VAR_INT, INTS, VAR_INT)(ConstantElement)
predicate("array_bool_element", VAR_INT, BOOLS, VAR_BOOL)(ConstantElement)
predicate("array_var_int_element", VAR_INT, VAR_INTS, VAR_INT)(VariableElement)
predicate("array_var_bool_element", VAR_INT, VAR_BOOLS, VAR_BOOL)(VariableElement)
