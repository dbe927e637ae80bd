predicate fzn_subcircuit_reif(array [int] of var int: successors, var bool: holds) =
  holds <-> fzn2mip_subcircuit(successors, fzn2mip_first(index_set(successors)));
