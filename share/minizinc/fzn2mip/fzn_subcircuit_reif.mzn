predicate fzn_subcircuit_reif(array [int] of var int: xs, var bool: b) =
  b <-> fzn2mip_subcircuit(xs, fzn2mip_first(index_set(xs)));
