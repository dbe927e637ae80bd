"""What Gurobi may be used for on this machine."""

from __future__ import annotations

import os
from functools import cache

WHEEL_LIMIT = 2000
_FULL = "full licence"
# Where Gurobi looks, besides GRB_LICENSE_FILE.
_FOLDERS = (".", "~", "/opt/gurobi", "/Library/gurobi")


@cache
def gurobi_licence() -> str:
    """Found out by trying a program that is one column too large for the wheel's own licence."""
    import gurobipy

    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
            model.addVars(WHEEL_LIMIT + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            return f"size-limited licence ({WHEEL_LIMIT:,} variables and rows)"
        return f"no usable licence ({error})"
    return _FULL


@cache
def has_full_gurobi_licence() -> bool:
    """Without a licence file, the answer costs no import."""
    from glob import glob

    files = [os.path.expanduser(f"{folder}/gurobi.lic") for folder in _FOLDERS]
    if "GRB_LICENSE_FILE" not in os.environ and not any(map(os.path.exists, files)) and not glob("/opt/gurobi*/*.lic"):
        return False
    try:
        return gurobi_licence() == _FULL
    except ImportError:
        return False
