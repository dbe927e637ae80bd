predicate fzn_bin_packing_load(
  array [int] of var int: loads, array [int] of var int: bins, array [int] of int: weights
) =
  fzn2mip_bin_packing(loads, fzn2mip_first(index_set(loads)), bins, weights, true);
