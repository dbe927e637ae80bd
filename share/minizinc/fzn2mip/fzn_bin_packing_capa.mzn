predicate fzn_bin_packing_capa(
  array [int] of int: capacities, array [int] of var int: bins, array [int] of int: weights
) =
  fzn2mip_bin_packing(capacities, fzn2mip_first(index_set(capacities)), bins, weights, false);
