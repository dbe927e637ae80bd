predicate fzn_count_geq_par(array [int] of var int: xs, int: value, int: n);
