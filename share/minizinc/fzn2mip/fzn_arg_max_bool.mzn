predicate fzn_maximum_arg_bool(array [int] of var bool: xs, var int: idx) =
  fzn2mip_arg_extremum(1, xs, fzn2mip_first(index_set(xs)), idx);
predicate fzn_maximum_arg_bool_reif(array [int] of var bool: xs, var int: idx, var bool: b) =
  b <-> idx = fzn2mip_place_of_extremum(1, xs);
