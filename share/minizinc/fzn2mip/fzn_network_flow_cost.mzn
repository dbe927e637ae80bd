predicate fzn_network_flow_cost(
  array [int, 1..2] of int: arcs, array [int] of int: balances, array [int] of int: weights,
  array [int] of var int: flows, var int: total
) =
  fzn2mip_network_flow(col(arcs, 1), col(arcs, 2), fzn2mip_first(index_set(balances)), balances, flows) /\
  total = sum (arc in index_set(flows)) (weights[arc] * flows[arc]);
