predicate fzn_global_cardinality_low_up(
  array [int] of var int: xs, array [int] of int: cover, array [int] of int: least, array [int] of int: most
);
