predicate fzn_table_int_reif(array [int] of var int: xs, array [int, int] of int: rows, var bool: holds) =
  fzn_table_int_reif(xs, array1d(rows), holds);
predicate fzn_table_int_reif(array [int] of var int: xs, array [int] of int: rows, var bool: holds);
