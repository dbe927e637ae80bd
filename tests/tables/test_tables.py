import random
from itertools import product

import numpy as np
import pytest
from support import flatten, run, statistics

from fzn2mip.tables.choice import choose
from fzn2mip.tables.cuts import ForbiddenSeparator, TableSeparator, cutlift, fractional, generate
from fzn2mip.tables.diagram import unroll
from fzn2mip.tables.rows import Rows, bitset

PAPER = Rows.of(np.array([(2, 1, 1), (3, 2, 2), (4, 3, 3), (1, 2, 3), (2, 1, 2)]))  # a value is its label plus 1
ALL_FIVE = 0b11111


def test_generate_on_the_papers_example():
    assert generate(PAPER.masks, ALL_FIVE, [1, 1, 1]) == {0: [1], 1: [1]}
    assert generate(PAPER.masks, ALL_FIVE, [2, 1, 1]) is None


def test_fractional_on_the_papers_example():
    assert fractional(PAPER.masks, ALL_FIVE, [[0, 0.5, 0.5, 0], [0, 1, 0], [0.5, 0.5, 0]], 0.95) == {0: [1], 1: [1]}


def test_cutlift_on_the_papers_example():
    assert cutlift(PAPER.masks, ALL_FIVE, {0: [1], 1: [1], 2: [1]}) == [{0: 1, 1: 1, 3: 2}, {1: 1}, {0: 1, 1: 1}]


@pytest.mark.parametrize("cuts", ["generate", "fractional", "cutlift", "all", "negated"])
def test_a_cut_keeps_every_row_and_cuts_off_its_point(cuts):
    draw, made = np.random.default_rng(7), 0
    for trial in range(150):
        sizes, count = draw.integers(2, 5, draw.integers(2, 5)), int(draw.integers(1, 12))
        accepts = [np.arange(size)[:, None] == draw.integers(0, size, count) for size in sizes]
        if trial % 2:  # a smart table
            accepts = [column | (draw.random(column.shape) < 0.2) for column in accepts]
        shape = [np.arange(size) for size in sizes], 1, [list(map(bitset, column)) for column in accepts], count
        separator = ForbiddenSeparator(*shape) if cuts == "negated" else TableSeparator(*shape, cuts)
        points = {}
        for labels in product(*map(range, sizes)):
            listed = np.all([column[label] for column, label in zip(accepts, labels)], axis=0).any()
            whole = np.concatenate([np.eye(size)[label] for size, label in zip(sizes, labels)])
            points[(*whole, 1)], points[(*whole, 0)] = listed != (cuts == "negated"), True
        allowed = np.array([point for point, holds in points.items() if holds])
        for point, holds in random.Random(trial).sample(sorted(points.items()), 6):
            mixed = 0.75 * np.array(point) + 0.25 * np.append(allowed[draw.integers(len(allowed))][:-1], point[-1])
            assert bool(separator.separate(np.array(point), True)) != holds
            for asked, integral in ((np.array(point), True), (mixed, False)):
                for cut in separator.separate(asked, integral):
                    made += 1
                    assert cut.violation(asked) > 0
                    assert (allowed[:, cut.indices] @ cut.coefficients).max() <= cut.upper
    assert made > 100


def paths(diagram):
    found = {((), 0)}
    for layer in diagram.layers:
        edges = list(zip(layer.source.tolist(), layer.label.tolist(), layer.target.tolist()))
        found = {((*word, label), target) for word, node in found for source, label, target in edges if source == node}
    return {word for word, _ in found}


def test_the_diagram_of_a_table_is_its_rows_and_is_reduced():
    draw = np.random.default_rng(3)
    for count in (1, 5, 40, 200):
        rows = Rows.of(draw.integers(0, 3, (count, 4)))
        words = set(zip(*(column.tolist() for column in rows.labels)))
        diagram = rows.diagram(range(4))
        assert paths(diagram) == words
        for depth, layer in enumerate(diagram.layers):
            endings = {frozenset(w[depth:] for w in words if w[:depth] == word[:depth]) for word in words}
            assert len(set(layer.source.tolist())) == len(endings)


def test_unrolling_gives_up_past_its_budget():
    even_sum = [range(3)] * 3, 0, lambda depth, total, value: total + value, lambda total: total % 2 == 0
    assert paths(unroll(*even_sum, 1000)) == {word for word in product(range(3), repeat=3) if sum(word) % 2 == 0}
    assert unroll(*even_sum, 10) is None


def test_equal_tables_share_their_rows():
    assert Rows.of(PAPER.entries.copy()) is PAPER


def test_auto_reads_the_structure():
    draw = np.random.default_rng(1)
    structured = np.array([word for word in product(range(3), repeat=7) if sum(word) % 3 == 0])
    dense = np.unique(draw.integers(0, 12, (30_000, 4)), axis=0)
    assert choose(Rows.of(draw.integers(0, 9, (30, 2))), 1, True, True).form == "support"
    assert choose(Rows.of(structured), 1, True, True).form == "mdd"
    assert choose(Rows.of(draw.integers(0, 20, (200, 4))), 1, True, True).form == "bool"
    assert choose(Rows.of(dense), 1, True, True).form == "lazy"
    assert choose(Rows.of(dense), 1, False, True).form != "lazy"


MODEL = """include "globals.mzn"; include "fzn2mip.mzn"; array [1..3] of var 1..4: x;
constraint table(x, [|2,1,1|3,2,2|4,3,3|1,2,3|2,1,2|]) {}; solve maximize x[1] - 2 * x[2] + x[3];"""


@pytest.mark.parametrize("engine", ["scip", "highs", "gurobi"])
def test_lazy_tables_count_their_cuts(engine):
    done = run("-s", "--table", "lazy", "--engine", engine, "-", input=flatten(MODEL.format("")))
    found = statistics(done.stdout)
    assert (found["objective"], "==========" in done.stdout) == (2, True)
    assert found["lazyCuts"] > 0
    assert found["separationTime"] > 0


@pytest.mark.parametrize(
    ("annotation", "flags", "form"),
    [
        (':: mip_form("mdd")', ["--table", "int"], "mdd"),
        ("", ["--table", "hybrid", "--lazy-threshold", "4"], "lazy"),
        ("", ["--table", "hybrid", "--lazy-threshold", "5"], "mdd-dom"),
    ],
)
def test_the_form_that_is_asked_for(annotation, flags, form):
    shown = run("explain", *flags, "-", input=flatten(MODEL.format(annotation))).stdout
    assert next(line.split()[1] for line in shown.splitlines() if line.startswith("table_int")) == form
