predicate fzn_regular(
  array [int] of var int: xs, int: states, int: symbols, array [int, int] of int: moves, int: start,
  set of int: finals
);
