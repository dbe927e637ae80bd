predicate fzn_inverse(array [int] of var int: f, array [int] of var int: invf) =
  fzn2mip_inverse(f, fzn2mip_first(index_set(f)), invf, fzn2mip_first(index_set(invf)));
