predicate fzn_table_int(array [int] of var int: xs, array [int, int] of int: rows);
