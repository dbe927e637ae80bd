predicate fzn_circuit(array [int] of var int: successors) =
  fzn2mip_circuit(successors, fzn2mip_first(index_set(successors)));
