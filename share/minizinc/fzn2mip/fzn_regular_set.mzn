predicate fzn_regular_set(
  array [int] of var int: xs, int: Q, set of int: S, array [int, int] of int: d, int: q0, set of int: F
) =
  fzn_regular_set(xs, Q, S, array1d(d), q0, F);
predicate fzn_regular_set(
  array [int] of var int: xs, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F
);
% The standard library declares this older name beside any fzn_regular_set.mzn, and needs a body for it.
predicate fzn_regular(
  array [int] of var int: xs, int: Q, set of int: S, array [int, int] of int: d, int: q0, set of int: F
) =
  fzn_regular_set(xs, Q, S, array1d(d), q0, F);
