predicate fzn_table_int(array [int] of var int: xs, array [int, int] of int: rows) =
  fzn_table_int(xs, array1d(rows));
predicate fzn_table_int(array [int] of var int: xs, array [int] of int: rows);
