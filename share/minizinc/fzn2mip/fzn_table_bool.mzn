predicate fzn_table_bool(array [int] of var bool: xs, array [int, int] of bool: rows);
