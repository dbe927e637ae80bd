predicate fzn_cost_mdd(
  array [int] of var int: xs, int: nodes, array [int] of int: levels, int: edges, array [int] of int: sources,
  array [int] of set of int: labels, array [int] of int: costs, array [int] of int: targets, var int: total
);
