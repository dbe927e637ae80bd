predicate fzn_sliding_sum(int: least, int: most, int: width, array [int] of var int: xs);
