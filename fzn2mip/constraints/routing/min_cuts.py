"""Minimum cuts in the support graph of a point, for the separators of tours and trees."""

from __future__ import annotations

from collections.abc import Iterable

Graph = dict[int, dict[int, float]]  # tail -> head -> capacity

ZERO = 1e-6


def graph_of(arcs: Iterable[tuple[int, int, float]]) -> Graph:
    graph: Graph = {}
    for tail, head, capacity in arcs:
        if capacity > ZERO and tail != head:
            leaving = graph.setdefault(tail, {})
            leaving[head] = leaving.get(head, 0.0) + capacity
    return graph


def reachable(graph: Graph, source: int) -> dict[int, int]:
    """Each node that the source reaches, with the node before it on a shortest way."""
    before, waiting = {source: source}, [source]
    for tail in waiting:
        for head, capacity in graph.get(tail, {}).items():
            if capacity > ZERO and head not in before:
                before[head] = tail
                waiting.append(head)
    return before


def cut_below(graph: Graph, source: int, sink: int, demand: float) -> set[int] | None:
    """The least set around the source whose way out to the sink carries less than `demand` (Edmonds and Karp)."""
    residual = {tail: dict(leaving) for tail, leaving in graph.items()}
    while demand > ZERO:
        before = reachable(residual, source)
        if sink not in before:
            return set(before)
        path, head = [], sink
        while head != source:
            path.append((before[head], head))
            head = before[head]
        amount = min(residual[tail][head] for tail, head in path)
        for tail, head in path:
            residual[tail][head] -= amount
            back = residual.setdefault(head, {})
            back[tail] = back.get(tail, 0.0) + amount
        demand -= amount
    return None
