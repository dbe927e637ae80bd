predicate fzn_subcircuit(array [int] of var int: xs) =
  fzn2mip_subcircuit(xs, fzn2mip_first(index_set(xs)));
