predicate fzn_regular_nfa_reif(
  array [int] of var int: xs, int: states, int: symbols, array [int, int] of set of int: moves, int: start,
  set of int: finals, var bool: holds
);
