predicate fzn_minimum_arg_bool(array [int] of var bool: xs, var int: place) =
  fzn2mip_arg_extremum(-1, xs, fzn2mip_first(index_set(xs)), place);
