predicate fzn_bin_packing_load(array [int] of var int: load, array [int] of var int: bin, array [int] of int: weight) =
  fzn2mip_bin_packing(load, fzn2mip_first(index_set(load)), bin, weight, true);
