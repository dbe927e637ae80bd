predicate fzn_symmetric_all_different(array [int] of var int: xs) =
  fzn2mip_inverse(xs, fzn2mip_first(index_set(xs)), xs, fzn2mip_first(index_set(xs)));
