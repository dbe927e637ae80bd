predicate fzn_circuit(array [int] of var int: xs) =
  fzn2mip_circuit(xs, fzn2mip_first(index_set(xs)));
