"""An oracle for float models: every case of every disjunction, each LP in fractions. It shares no code with fzn2mip.

A number is a pair (a, b) for a + b * epsilon, with epsilon above 0 and below every fraction, so `<` is exact too.
"""

from fractions import Fraction


def _plus(row, factor, other):
    return [a + factor * b if b else a for a, b in zip(row, other)] if factor else row


class Tableau:
    """Each row is two constants and a coefficient a non-basic variable. The first is the cost; the rest stay >= 0."""

    def __init__(self, rows, origins):
        self.rows = rows
        self.origins = origins  # name -> its lower bound, and the row that measures from there

    @staticmethod
    def of(boxes, costs):
        """Starts at the cheapest corner of the box, so that the dual simplex method applies."""
        count, rows, origins = len(boxes), [], {}
        for i, (name, (lo, hi)) in enumerate(boxes.items()):
            step = [Fraction(j == i) for j in range(count)]
            near, far = [0, 0, *step], [hi - lo, 0, *(-a for a in step)]
            origins[name] = lo, len(rows) + 1
            rows += [near, far] if costs.get(name, 0) >= 0 else [far, near]
        tableau = Tableau([None, *rows], origins)
        tableau.rows[0] = tableau.expression(costs)
        return tableau

    def expression(self, terms):
        total = [Fraction(0)] * (2 + len(self.origins))
        for name, weight in terms.items():
            lo, index = self.origins[name]
            total = _plus(total, weight, self.rows[index])
            total[0] += weight * lo
        return total

    def constrained(self, relations):
        """The optimal tableau with these (terms, sense, side) added; None if they cannot hold."""
        rows = list(self.rows)
        for terms, sense, side in relations:
            excess = self.expression(terms)
            excess[0] -= side
            excess[1] += max(map(abs, terms.values())) if sense == "lt" else 0
            rows += [[-a for a in excess], excess] if sense == "eq" else [[-a for a in excess]]
        # Bland's rule: the first broken row leaves, and of equal ratios the variable of the earliest row enters.
        while broken := next((row for row in rows[1:] if row[:2] < [0, 0]), None):
            ratios = {j: rows[0][j] / broken[j] for j in range(2, len(broken)) if broken[j] > 0}
            if not ratios:
                return None
            least = min(ratios.values())
            tied = [j for j, ratio in ratios.items() if ratio == least]
            j = tied[0] if len(tied) == 1 else min(tied, key=lambda j: _row_of(rows, j))
            change = [-a / broken[j] for a in broken]
            change[j] = 1 / broken[j] - 1
            rows = [_plus(row, row[j], change) for row in rows]
        return Tableau(rows, self.origins)


def _row_of(rows, j):
    return rows.index([int(k == j) for k in range(len(rows[0]))], 1)


def least_cost(boxes, disjunctions, costs):
    """The infimum, and what each unit of margin in the strict relations adds to it. None if there is no solution."""
    disjunctions, best = sorted(disjunctions, key=len), None

    def explore(tableau, depth):
        nonlocal best
        if tableau is None or (best is not None and tableau.rows[0][:2] >= best):
            return
        if depth == len(disjunctions):
            best = tableau.rows[0][:2]
            return
        for case in disjunctions[depth]:
            explore(tableau.constrained(case), depth + 1)

    explore(Tableau.of(boxes, costs), 0)
    return best
