"""Writes seeded instances and their manifest, for `fzn2mip bench run`.

python benchmarks/generate.py tables FOLDER [--most-rows N]
python benchmarks/generate.py tours FOLDER [--cities N]
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NETWORK = """include "table.mzn";
int: size;
array [int, int] of int: scopes;
array [int, int] of int: rows;
array [int, int] of int: prices;
array [index_set_1of2(prices)] of var 1..size: x;
constraint forall (c in index_set_1of2(scopes)) (table([x[v] | v in row(scopes, c)], rows));
"""
GOALS = {"sat": "solve satisfy;\n", "min": "solve minimize sum (v in index_set(x)) (prices[v, x[v]]);\n"}
TOUR = """include "circuit.mzn";
array [int, int] of int: distance;
set of int: City = index_set_1of2(distance);
array [City] of var City: next;
constraint circuit(next);
solve minimize sum (c in City) (distance[c, next[c]]);
"""


class Family(NamedTuple):
    """`tables` constraints on random scopes share one set of rows."""

    structured: bool
    variables: int
    size: int
    arity: int
    tables: int
    rows: int


FAMILIES = (
    Family(False, 30, 10, 2, 60, 60),
    Family(False, 20, 8, 3, 16, 150),
    Family(False, 24, 12, 4, 9, 1_000),
    Family(False, 30, 10, 4, 24, 6_000),
    Family(False, 24, 10, 6, 7, 50_000),
    Family(False, 18, 12, 6, 8, 1_000_000),
    Family(True, 30, 4, 7, 9, 3_000),
    Family(True, 30, 6, 8, 7, 100_000),
    Family(True, 24, 6, 9, 5, 1_000_000),
)


def rows_of(family: Family, draw: np.random.Generator) -> NDArray[np.int64]:
    """Random rows; or the words of a random automaton with few states, which has a small MDD."""
    size, arity = family.size, family.arity
    if not family.structured:
        numbers = draw.choice(size**arity, family.rows, replace=False)
        return np.stack(np.unravel_index(numbers, [size] * arity), axis=1) + 1
    words, states = np.zeros((1, 0), dtype=np.int64), np.zeros(1, dtype=np.int64)
    for depth in range(1, arity + 1):
        share = min(1, family.rows ** (depth / arity) / len(words) / size)
        moves = np.where(
            draw.permutation(8 * size).reshape(8, size) < share * 8 * size, draw.integers(0, 8, (8, size)), -1
        )
        word, value = np.nonzero(moves[states] >= 0)
        words, states = np.column_stack([words[word], value + 1]), moves[states[word], value]
    return words[: family.rows]


def matrix(name: str, entries: NDArray[np.int64]) -> str:
    shape = ", ".join(f"1..{length}" for length in entries.shape)
    return f"{name} = array2d({shape}, [{','.join(map(str, entries.ravel().tolist()))}]);\n"


def tables(folder: Path, most_rows: int) -> Iterator[str]:
    for method, goal in GOALS.items():
        (folder / f"network-{method}.mzn").write_text(NETWORK + goal)
    for seed, family in enumerate(FAMILIES):
        if family.rows <= most_rows:
            draw = np.random.default_rng(seed)
            scopes = np.array(
                [draw.choice(family.variables, family.arity, replace=False) for _ in range(family.tables)]
            )
            prices = draw.integers(1, 20, (family.variables, family.size))
            name = f"{'structured' if family.structured else 'random'}-{family.arity}-{family.rows}.dzn"
            parts = matrix("scopes", scopes + 1), matrix("rows", rows_of(family, draw)), matrix("prices", prices)
            (folder / name).write_text(f"size = {family.size};\n" + "".join(parts))
            yield from (f"network-{method}.mzn,{name},{method}" for method in GOALS)


def tours(folder: Path, cities: int) -> Iterator[str]:
    (folder / "tour.mzn").write_text(TOUR)
    for seed in range(3):
        places = np.random.default_rng(seed).random((cities, 2)) * 1000
        distance = np.rint(np.linalg.norm(places[:, None] - places, axis=2)).astype(np.int64)
        (folder / f"cities-{cities}-{seed}.dzn").write_text(matrix("distance", distance))
        yield f"tour.mzn,cities-{cities}-{seed}.dzn,min"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=("tables", "tours"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--most-rows", type=int, default=1_000_000)
    parser.add_argument("--cities", type=int, default=100)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    lines = tables(given.folder, given.most_rows) if given.kind == "tables" else tours(given.folder, given.cities)
    (given.folder / "manifest.csv").write_text("\n".join(["model,data,method", *lines]) + "\n")


if __name__ == "__main__":
    main()
