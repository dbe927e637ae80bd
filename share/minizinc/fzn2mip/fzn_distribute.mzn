predicate fzn_distribute(array [int] of var int: count, array [int] of var int: cover, array [int] of var int: xs);
