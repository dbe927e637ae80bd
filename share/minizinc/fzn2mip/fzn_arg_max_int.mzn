predicate fzn_maximum_arg_int(array [int] of var int: xs, var int: place) =
  fzn2mip_arg_extremum(1, xs, fzn2mip_first(index_set(xs)), place);
