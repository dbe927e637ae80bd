predicate fzn_disjunctive_opt(array [int] of var opt int: starts, array [int] of var int: durations) =
  fzn2mip_disjunctive_opt(false, [deopt(s) | s in starts], durations, [occurs(s) | s in starts]);
