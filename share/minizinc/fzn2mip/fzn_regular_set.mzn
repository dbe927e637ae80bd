predicate fzn_regular_set(
  array [int] of var int: xs, int: states, set of int: symbols, array [int, int] of int: moves, int: start,
  set of int: finals
) =
  fzn_regular_set(xs, states, symbols, array1d(moves), start, finals);
predicate fzn_regular_set(
  array [int] of var int: xs, int: states, set of int: symbols, array [int] of int: moves, int: start,
  set of int: finals
);
% The standard library declares this older name beside any fzn_regular_set.mzn, and needs a body for it.
predicate fzn_regular(
  array [int] of var int: xs, int: states, set of int: symbols, array [int, int] of int: moves, int: start,
  set of int: finals
) =
  fzn_regular_set(xs, states, symbols, array1d(moves), start, finals);
