predicate fzn_circuit_reif(array [int] of var int: xs, var bool: b) =
  b <-> fzn2mip_circuit(xs, fzn2mip_first(index_set(xs)));
