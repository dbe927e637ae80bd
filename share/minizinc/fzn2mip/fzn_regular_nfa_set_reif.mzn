predicate fzn_regular_nfa_reif(
  array [int] of var int: xs, int: states, set of int: symbols, array [int, int] of set of int: moves, int: start,
  set of int: finals, var bool: holds
) =
  fzn_regular_nfa_reif(xs, states, symbols, array1d(moves), start, finals, holds);
predicate fzn_regular_nfa_reif(
  array [int] of var int: xs, int: states, set of int: symbols, array [int] of set of int: moves, int: start,
  set of int: finals, var bool: holds
);
