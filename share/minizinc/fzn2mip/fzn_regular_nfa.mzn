predicate fzn_regular_nfa(
  array [int] of var int: xs, int: states, int: symbols, array [int, int] of set of int: moves, int: start,
  set of int: finals
) =
  fzn_regular_nfa(xs, states, symbols, array1d(moves), start, finals);
predicate fzn_regular_nfa(
  array [int] of var int: xs, int: states, int: symbols, array [int] of set of int: moves, int: start,
  set of int: finals
);
