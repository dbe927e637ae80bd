predicate fzn_distribute(array [int] of var int: counts, array [int] of var int: values, array [int] of var int: xs);
