predicate fzn_subcircuit(array [int] of var int: successors) =
  fzn2mip_subcircuit(successors, fzn2mip_first(index_set(successors)));
