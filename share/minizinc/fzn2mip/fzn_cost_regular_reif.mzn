predicate fzn_cost_regular_reif(
  array [int] of var int: xs, int: states, int: symbols, array [int, int] of int: moves, int: start,
  set of int: finals, array [int, int] of int: costs, var int: total, var bool: holds
);
