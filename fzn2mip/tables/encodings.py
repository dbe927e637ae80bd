"""The eager forms. Each holds where `guard` is true. At most one literal of a column can be true."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fzn2mip.mip.builder import Builder
from fzn2mip.mip.separator import Ints
from fzn2mip.model.intset import INF
from fzn2mip.model.store import TRUE, negate
from fzn2mip.tables.diagram import Diagram, packed
from fzn2mip.tables.rows import Rows

Literals = Sequence[Ints]  # for each column, the literal of each label


def negated(literals: Ints) -> Ints:
    return np.where((literals == 0) | (literals == 1), 1 - literals, ~literals)


def _sum_to(mip: Builder, selectors: Ints, guard: int) -> None:
    mip.rows(1, np.zeros(len(selectors) + 1), np.append(selectors, guard), np.append(np.ones(len(selectors)), -1), 0, 0)


def tie(mip: Builder, literals: Ints, labels: Ints, selectors: Ints, guard: int = TRUE) -> None:
    """A label's literal is the sum of the selectors that carry it."""
    mip.rows(
        len(literals),
        np.concatenate([labels, np.arange(len(literals))]),
        np.concatenate([selectors, literals]),
        np.concatenate([np.ones(len(labels)), -np.ones(len(literals))]),
        0 if guard == TRUE else -INF,
        0,
    )


def encode_int(mip: Builder, xs: Sequence[int], rows: Rows, guard: int) -> None:
    """One binary a row; each variable is the weighted sum of its column."""
    chosen = mip.binaries(len(rows))
    _sum_to(mip, chosen, guard)
    for x, column, values in zip(xs, rows.entries.T, rows.values):
        origin = values[0]
        mip.equal([1, *(origin - value for value in column.tolist())], [x, *chosen.tolist()], origin, guard)


def encode_bool(mip: Builder, literals: Literals, rows: Rows, guard: int) -> Ints:
    """One binary a row; a value's literal is the sum of the rows that hold it."""
    chosen = mip.binaries(len(rows))
    _sum_to(mip, chosen, guard)
    for column, labels in zip(literals, rows.labels):
        tie(mip, column, labels, chosen, guard)
    return chosen


def join_pairs(mip: Builder, xs: Sequence[int], rows: Rows, chosen: Ints) -> None:
    """Two tables that share two variables give each pair of their values the same weight."""
    for (x, i), (y, j) in combinations(sorted((x, i) for i, x in enumerate(xs)), 2):
        first, place, theirs = mip.shared.setdefault(("pairs", x, y), (rows, [i, j], chosen))
        if theirs is not chosen:
            pairs = Rows(np.concatenate([first.entries[:, place], rows.entries[:, [i, j]]]))
            keys, row_of = np.unique(packed(pairs.labels), return_inverse=True)
            signs = np.repeat([1, -1], [len(theirs), len(chosen)])
            mip.rows(len(keys), row_of, np.concatenate([theirs, chosen]), signs, 0, 0)


def encode_support(mip: Builder, literals: Literals, rows: Rows, guard: int) -> None:
    """Two columns, no new variables: a value needs one of its partners. Where most are allowed, it bars the others."""
    allowed = np.zeros((len(literals[0]), len(literals[1])), dtype=bool)
    allowed[rows.labels[0], rows.labels[1]] = True
    for own, other, partners in ((literals[0], literals[1], allowed), (literals[1], literals[0], allowed.T)):
        barring = 2 * partners.sum(axis=1) > len(other)
        row, partner = np.nonzero(partners != barring[:, None])
        everyone = np.arange(len(own))
        mip.rows(
            len(own),
            np.concatenate([row, everyone, everyone]),
            np.concatenate([other[partner], own, np.full(len(own), guard)]),
            np.concatenate([np.where(barring[row], 1, -1), np.ones(2 * len(own))]),
            -INF,
            1 + barring,
        )


def encode_flow(mip: Builder, literals: Literals, diagram: Diagram, guard: int, whole: bool = False) -> list[Ints]:
    """A unit of flow from root to terminal; a value's literal is the flow on its edges. Returns each layer's flows.

    Whole literals leave flow on accepting paths only, so flows may be continuous.
    """
    flows = [(mip.binaries if whole else mip.unit_flows)(len(layer.label)) for layer in diagram.layers]
    _sum_to(mip, flows[0], guard)
    for above, inflow, below, outflow in zip(diagram.layers, flows, diagram.layers[1:], flows[1:]):
        mip.rows(
            int(below.source.max(initial=-1)) + 1,
            np.concatenate([above.target, below.source]),
            np.concatenate([inflow, outflow]),
            np.concatenate([np.ones(len(inflow)), -np.ones(len(outflow))]),
            0,
            0,
        )
    for column, layer, flow in zip(literals, diagram.layers, flows):
        tie(mip, column, layer.label, flow, guard)
    return flows


def _clauses(mip: Builder, columns: Sequence[Ints]) -> None:
    count = len(columns[0])
    mip.rows(count, np.tile(np.arange(count), len(columns)), np.concatenate(columns), 1, 1, INF)


def forbid_rows(mip: Builder, literals: Literals, rows: Rows, guard: int) -> None:
    """One clause a row."""
    misses = [negated(column)[labels] for column, labels in zip(literals, rows.labels)]
    _clauses(mip, [*misses, np.full(len(rows), negate(guard))])


def forbid_paths(mip: Builder, literals: Literals, diagram: Diagram, guard: int) -> None:
    """A node is reached through any edge whose literal is true, and the terminal is not reached."""
    reached = np.array([TRUE])
    for depth, (column, layer) in enumerate(zip(literals, diagram.layers), 1):
        last = depth == len(diagram.layers)
        following = np.array([negate(guard)]) if last else mip.unit_flows(int(layer.target.max(initial=-1)) + 1)
        _clauses(mip, [negated(reached)[layer.source], negated(column)[layer.label], following[layer.target]])
        reached = following
