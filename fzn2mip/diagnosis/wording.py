"""Parts of a model, as a report lists them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby

from fzn2mip.source.parts import Part, PartedModel


def listed(
    model: PartedModel, parts: Sequence[Part], remarks: Mapping[Part, str] | None = None, most: int | None = None
) -> list[str]:
    """Each clause once, and under it the values of its loops: all, or the first `most`."""
    lines, order = [], {part: i for i, part in enumerate(model.parts)}
    ordered = sorted(parts, key=lambda part: (part.clause, order[part]))
    for clause, group in groupby(ordered, lambda part: part.clause):
        details = []
        for part in group:
            values, remark = model.loop_values(part), remarks[part] if remarks else ""
            details.append(", ".join(filter(None, [values and f"for {values}", remark and f"with {remark}"])))
        if most is not None and len(details) > most:
            details[most:] = [f"and {len(details) - most} more"]
        lines += [f"  {model.clauses[clause]}", *(f"      {detail}" for detail in details if detail)]
    return lines
