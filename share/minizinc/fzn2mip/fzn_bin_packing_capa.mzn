predicate fzn_bin_packing_capa(array [int] of int: capacity, array [int] of var int: bin, array [int] of int: weight) =
  fzn2mip_bin_packing(capacity, fzn2mip_first(index_set(capacity)), bin, weight, false);
