predicate fzn_network_flow(array [int, 1..2] of int: arcs, array [int] of int: balance, array [int] of var int: flow) =
  fzn2mip_network_flow(col(arcs, 1), col(arcs, 2), fzn2mip_first(index_set(balance)), balance, flow);
