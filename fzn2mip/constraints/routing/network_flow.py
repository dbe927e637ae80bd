"""`network_flow`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from fzn2mip.constraints.arguments import INT, INTS, VAR_INTS, same_length
from fzn2mip.constraints.base import Constraint
from fzn2mip.constraints.forms import Composite
from fzn2mip.constraints.primitive.linear import LinearEq
from fzn2mip.constraints.registry import predicate
from fzn2mip.model.model import Values


@predicate("fzn2mip_network_flow", INTS, INTS, INT, INTS, VAR_INTS)
class NetworkFlow(Composite):
    name = "network_flow"

    def __init__(self, tails: list[int], heads: list[int], first: int, balances: list[int], flows: list[int]) -> None:
        same_length(tails, heads, flows)
        self.arcs = list(zip(tails, heads, flows))
        self.balances = dict(enumerate(balances, first))

    def variables(self) -> Sequence[int]:
        return [flow for _, _, flow in self.arcs]

    def holds(self, values: Values) -> bool:
        sent: Counter[int] = Counter()
        for tail, head, flow in self.arcs:
            sent[tail] += values[flow]
            sent[head] -= values[flow]
        return all(sent[node] == balance for node, balance in self.balances.items())

    def parts(self) -> Sequence[Constraint]:
        terms: dict[int, list[tuple[int, int]]] = {node: [] for node in self.balances}
        for tail, head, flow in self.arcs:
            terms.get(tail, []).append((1, flow))
            terms.get(head, []).append((-1, flow))
        return [LinearEq.of([a for a, _ in row], [x for _, x in row], self.balances[v]) for v, row in terms.items()]
