predicate fzn_connected(
  array [int] of int: tails, array [int] of int: heads, array [int] of var bool: nodes,
  array [int] of var bool: edges
) =
  fzn2mip_rooted(false, false, tails, heads, fzn2mip_first(index_set(nodes)), [], nodes, edges);
