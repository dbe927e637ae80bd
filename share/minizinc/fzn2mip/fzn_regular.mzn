predicate fzn_regular(
  array [int] of var int: xs, int: states, int: symbols, array [int, int] of int: moves, int: start,
  set of int: finals
) =
  fzn_regular(xs, states, symbols, array1d(moves), start, finals);
predicate fzn_regular(
  array [int] of var int: xs, int: states, int: symbols, array [int] of int: moves, int: start, set of int: finals
);
