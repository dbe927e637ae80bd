predicate fzn_count_gt_par(array [int] of var int: xs, int: value, int: n);
