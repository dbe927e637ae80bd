predicate fzn_circuit_reif(array [int] of var int: successors, var bool: holds) =
  holds <-> fzn2mip_circuit(successors, fzn2mip_first(index_set(successors)));
