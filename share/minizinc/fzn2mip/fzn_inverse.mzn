predicate fzn_inverse(array [int] of var int: f, array [int] of var int: g) =
  fzn2mip_inverse(f, fzn2mip_first(index_set(f)), g, fzn2mip_first(index_set(g)));
