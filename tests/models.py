"""FlatZinc models that several tests share."""

import random


def pigeons(count):
    """Unsatisfiable, and hard for branching: `count` + 1 pigeons in `count` holes, by clauses."""
    lines = [f"var bool: p{i}_{j};" for i in range(count + 1) for j in range(count)]
    lines += [f"constraint bool_clause([{','.join(f'p{i}_{j}' for j in range(count))}],[]);" for i in range(count + 1)]
    pairs = [(a, b) for a in range(count + 1) for b in range(a)]
    lines += [f"constraint bool_clause([],[p{a}_{j},p{b}_{j}]);" for a, b in pairs for j in range(count)]
    return "\n".join([*lines, "solve satisfy;\n"])


def market_split(rows=6, seed=1):
    """Solutions come at once, and no proof of the best one in any time that a test would wait."""
    draw, count = random.Random(seed), 10 * rows
    xs = ",".join(f"x{j}" for j in range(count))
    lines = [f"var 0..1: x{j} :: output_var;" for j in range(count)]
    lines += [f"var 0..9000: s{i};" for i in range(rows)] + ["var 0..90000: slack :: output_var;"]
    for i in range(rows):
        weights = [draw.randint(1, 99) for _ in range(count)]
        lines.append(f"constraint int_lin_eq({[*weights, 1]},[{xs},s{i}],{sum(weights) // 2});")
    lines.append(f"constraint int_lin_eq({[1] * rows + [-1]},[{','.join(f's{i}' for i in range(rows))},slack],0);")
    return "\n".join([*lines, "solve minimize slack;\n"])


def knapsack(count=25, seed=2):
    """The model, and its optimum by dynamic programming."""
    draw = random.Random(seed)
    weights, gains = ([draw.randint(10, 60) for _ in range(count)] for _ in range(2))
    room, xs = sum(weights) // 2, ",".join(f"x{j}" for j in range(count))
    best = [0] * (room + 1)
    for weight, gain in zip(weights, gains):
        best = [max(value, best[used - weight] + gain) if used >= weight else value for used, value in enumerate(best)]
    lines = [f"var 0..1: x{j} :: output_var;" for j in range(count)] + ["var int: gain :: output_var;"]
    lines += [
        f"constraint int_lin_le({weights},[{xs}],{room});",
        f"constraint int_lin_eq({[*gains, -1]},[{xs},gain],0);",
    ]
    return "\n".join([*lines, "solve maximize gain;\n"]), best[room]


THREE_SOLUTIONS = """var 1..3: x :: output_var;
var 1..3: y :: output_var;
var bool: hidden;
constraint int_lt(x,y);
solve satisfy;
"""
