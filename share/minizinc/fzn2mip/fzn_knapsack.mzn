predicate fzn_knapsack(
  array [int] of int: weights, array [int] of int: profits, array [int] of var int: counts, var int: weight,
  var int: profit
);
