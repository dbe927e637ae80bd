predicate fzn_maximum_arg_int(array [int] of var int: xs, var int: idx) =
  fzn2mip_arg_extremum(1, xs, fzn2mip_first(index_set(xs)), idx);
predicate fzn_maximum_arg_int_reif(array [int] of var int: xs, var int: idx, var bool: b) =
  b <-> idx = fzn2mip_place_of_extremum(1, xs);
