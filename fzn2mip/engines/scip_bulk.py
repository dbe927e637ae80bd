"""Rows into SCIP and values out of it, as whole arrays.

PySCIPOpt makes an object a term, which costs more than small searches. So we call SCIP's C functions, but only in the
releases that we have tried: a changed signature would crash, or worse. Any other release goes through PySCIPOpt.
"""

from __future__ import annotations

import ctypes
from contextlib import suppress
from ctypes import byref, c_char_p, c_double, c_int, c_uint, c_void_p
from functools import cache
from typing import Any

import numpy as np
import pyscipopt.scip

from fzn2mip.arrays import Floats, Ints
from fzn2mip.errors import EngineError, NumericalTrouble
from fzn2mip.mip.program import ENDLESS, Rows
from fzn2mip.mip.separator import Cut

_TRIED = {("6.3", "10.0")}  # PySCIPOpt's release and SCIP's, without the patch levels
_OKAY = 1
_WORD = 8  # the size of a pointer, and of a double


def bulk_for(model: Any, variables: list[Any]) -> Bulk:
    releases = ".".join(pyscipopt.__version__.split(".")[:2]), f"{model.getMajorVersion()}.{model.getMinorVersion()}"
    if releases in _TRIED and ctypes.sizeof(c_void_p) == _WORD:
        with suppress(OSError, AttributeError):  # on Windows, a module does not pass on its libraries' functions
            return _Direct(model, variables, _functions())
    return Bulk(model, variables)


class Bulk:
    """Through PySCIPOpt's documented interface."""

    def __init__(self, model: Any, variables: list[Any]) -> None:
        self._model, self._plain = model, variables

    def add_constraints(self, rows: Rows, solving: bool = False, prefix: str = "r") -> None:
        for i, (columns, weights, lower, upper) in enumerate(rows):
            total = pyscipopt.quicksum(weight * self._plain[column] for column, weight in zip(columns, weights))
            self._model.addCons(pyscipopt.ExprCons(total, max(lower, -ENDLESS), min(upper, ENDLESS)), f"{prefix}{i}")

    def add_cut(self, cut: Cut) -> bool:
        """To the LP and the pool. True if it makes the node infeasible."""
        model = self._model
        row = model.createEmptyRowUnspec("cut", None, cut.upper, local=False)
        for column, weight in zip(cut.indices.tolist(), cut.coefficients.tolist()):
            model.addVarToRow(row, model.getTransformedVar(self._plain[column]), weight)
        is_infeasible = bool(model.addCut(row))
        if not is_infeasible:
            model.addPoolCut(row)
        model.releaseRow(row)
        return is_infeasible

    def values(self, columns: Ints) -> Floats:
        """In the node's own point."""
        return np.array([self._model.getSolVal(None, self._plain[column]) for column in columns.tolist()])

    def best_values(self) -> Floats:
        best = self._model.getBestSol()
        return np.array([self._model.getSolVal(best, variable) for variable in self._plain])


def _check(code: int, function: Any, _: Any) -> Any:
    if code != _OKAY:
        raise EngineError(f"scip failed in {function.__name__} with code {code}")


class _Functions:
    def __init__(self) -> None:
        # PyDLL keeps the interpreter's lock, which the Python handlers that SCIP calls back rely on.
        library, at = ctypes.PyDLL(pyscipopt.scip.__file__), c_void_p

        def checked(name: str, *types: Any) -> Any:
            function = getattr(library, name)
            function.argtypes, function.errcheck = (at, *types), _check
            return function

        self.create_linear = checked("SCIPcreateConsBasicLinear", at, c_char_p, c_int, at, at, c_double, c_double)
        self.add_constraint = checked("SCIPaddCons", at)
        self.release_constraint = checked("SCIPreleaseCons", at)
        self.get_values = checked("SCIPgetSolVals", at, c_int, at, at)
        self.create_row = checked("SCIPcreateEmptyRowUnspec", at, c_char_p, c_double, c_double, c_uint, c_uint, c_uint)
        self.fill_row = checked("SCIPaddVarsToRow", at, c_int, at, at)
        self.add_row = checked("SCIPaddRow", at, c_uint, at)
        self.pool_row = checked("SCIPaddPoolCut", at)
        self.release_row = checked("SCIPreleaseRow", at)
        self.get_transformed = checked("SCIPgetTransformedVars", c_int, at, at)
        self.best_solution = library.SCIPgetBestSol
        self.best_solution.argtypes, self.best_solution.restype = (at,), at
        opener = ctypes.PYFUNCTYPE(at, ctypes.py_object, c_char_p)
        self.capsule_pointer = opener(("PyCapsule_GetPointer", ctypes.pythonapi))


_functions = cache(_Functions)


class _Direct(Bulk):
    def __init__(self, model: Any, variables: list[Any], functions: _Functions) -> None:
        self._c = functions
        self._scip = functions.capsule_pointer(model.to_ptr(False), b"scip")
        self._variables = np.array([variable.ptr() for variable in variables], dtype=np.uint64)

    def _pointers(self, columns: Ints, solving: bool) -> Any:
        pointers = self._variables[columns]
        if solving:
            self._c.get_transformed(self._scip, len(pointers), pointers.ctypes.data, pointers.ctypes.data)
        return pointers

    def add_constraints(self, rows: Rows, solving: bool = False, prefix: str = "r") -> None:
        pointers, weights = self._pointers(rows.columns, solving), np.ascontiguousarray(rows.coefficients, np.float64)
        first_pointer, first_weight = pointers.ctypes.data, weights.ctypes.data
        lower, upper = np.maximum(rows.lower, -ENDLESS).tolist(), np.minimum(rows.upper, ENDLESS).tolist()
        starts, scip, made = rows.starts.tolist(), self._scip, c_void_p()
        handle = byref(made)
        for i, (start, end) in enumerate(zip(starts, starts[1:])):  # noqa: RUF007
            skip, name = _WORD * start, f"{prefix}{i}".encode()
            self._c.create_linear(
                scip, handle, name, end - start, first_pointer + skip, first_weight + skip, lower[i], upper[i]
            )
            self._c.add_constraint(scip, made)
            self._c.release_constraint(scip, handle)

    def add_cut(self, cut: Cut) -> bool:
        pointers, weights = self._pointers(cut.indices, True), np.ascontiguousarray(cut.coefficients, np.float64)
        row, infeasible = c_void_p(), c_uint()
        self._c.create_row(self._scip, byref(row), b"cut", -ENDLESS, cut.upper, False, False, True)
        self._c.fill_row(self._scip, row, len(pointers), pointers.ctypes.data, weights.ctypes.data)
        self._c.add_row(self._scip, row, False, byref(infeasible))
        if not infeasible.value:
            self._c.pool_row(self._scip, row)
        self._c.release_row(self._scip, byref(row))
        return bool(infeasible.value)

    def values(self, columns: Ints) -> Floats:
        return self._values(self._variables[columns], None)

    def _values(self, pointers: Any, solution: int | None) -> Floats:
        values = np.empty(len(pointers))
        self._c.get_values(self._scip, solution, len(pointers), pointers.ctypes.data, values.ctypes.data)
        return values

    def best_values(self) -> Floats:
        return self._values(self._variables, self._c.best_solution(self._scip))


def refuse_infinite(*coefficients: Floats) -> None:
    if any(np.abs(each).max(initial=0) >= ENDLESS for each in coefficients):
        raise NumericalTrouble(f"scip takes no coefficient of {ENDLESS:.0e} or more")
