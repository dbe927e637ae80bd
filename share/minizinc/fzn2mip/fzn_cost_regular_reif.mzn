predicate fzn_cost_regular_reif(
  array [int] of var int: xs, int: states, int: symbols, array [int, int] of int: moves, int: start,
  set of int: finals, array [int, int] of int: costs, var int: total, var bool: holds
) =
  fzn_cost_regular_reif(xs, states, symbols, array1d(moves), start, finals, array1d(costs), total, holds);
predicate fzn_cost_regular_reif(
  array [int] of var int: xs, int: states, int: symbols, array [int] of int: moves, int: start, set of int: finals,
  array [int] of int: costs, var int: total, var bool: holds
);
