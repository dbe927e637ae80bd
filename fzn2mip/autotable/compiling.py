"""Flattens a model, marked predicates and all."""

from __future__ import annotations

from collections.abc import Sequence

from fzn2mip.autotable.data import Inputs
from fzn2mip.autotable.tabling import tabulate
from fzn2mip.flatzinc import parse, read
from fzn2mip.minizinc.compiler import flatten
from fzn2mip.model.model import Model
from fzn2mip.options import Options


def flatten_model(inputs: Inputs, options: Options, flags: Sequence[str] = ()) -> tuple[str, list[str]]:
    """The FlatZinc, and the warnings of tabling. Raises TimeoutError."""
    tabled = tabulate(inputs, options)
    arguments = [*flags, *inputs.other, *inputs.data_arguments(), *(inputs.models if tabled.is_plain else ())]
    seconds = options.time_limit / 1000 if options.time_limit else None
    return flatten(arguments, None if tabled.is_plain else tabled.text(), seconds)[0], list(tabled.warnings)


def read_any(arguments: Sequence[str], options: Options, flags: Sequence[str] = ()) -> Model:
    """One FlatZinc file, or a MiniZinc model with its data."""
    inputs = Inputs.of(arguments)
    if not inputs.models and len(arguments) == 1:
        return read(arguments[0])
    return parse(flatten_model(inputs, options, flags)[0], f"{(inputs.models or arguments)[0]} (flattened)")
