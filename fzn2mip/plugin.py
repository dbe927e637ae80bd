"""All that a plug-in needs, to add a constraint, a form or a separator. docs/architecture.md shows how."""

from fzn2mip.constraints.arguments import (
    BOOL,
    BOOLS,
    FLOAT,
    FLOATS,
    INT,
    INTS,
    SET,
    SETS,
    VAR_BOOL,
    VAR_BOOLS,
    VAR_FLOAT,
    VAR_FLOATS,
    VAR_INT,
    VAR_INTS,
)
from fzn2mip.constraints.forms import Automaton, Global, form
from fzn2mip.constraints.registry import predicate
from fzn2mip.mip.builder import Builder
from fzn2mip.mip.separator import Cut, Separator

__all__ = [
    "BOOL",
    "BOOLS",
    "FLOAT",
    "FLOATS",
    "INT",
    "INTS",
    "SET",
    "SETS",
    "VAR_BOOL",
    "VAR_BOOLS",
    "VAR_FLOAT",
    "VAR_FLOATS",
    "VAR_INT",
    "VAR_INTS",
    "Automaton",
    "Builder",
    "Cut",
    "Global",
    "Separator",
    "form",
    "predicate",
]
