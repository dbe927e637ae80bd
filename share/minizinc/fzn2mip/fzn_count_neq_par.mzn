predicate fzn_count_neq_par(array [int] of var int: xs, int: value, int: n);
