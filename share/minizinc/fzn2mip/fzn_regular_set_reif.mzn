predicate fzn_regular_set_reif(
  array [int] of var int: xs, int: states, set of int: symbols, array [int, int] of int: moves, int: start,
  set of int: finals, var bool: holds
) =
  fzn_regular_set_reif(xs, states, symbols, array1d(moves), start, finals, holds);
predicate fzn_regular_set_reif(
  array [int] of var int: xs, int: states, set of int: symbols, array [int] of int: moves, int: start,
  set of int: finals, var bool: holds
);
