predicate fzn_dtree(
  array [int] of int: tails, array [int] of int: heads, var int: root, array [int] of var bool: nodes,
  array [int] of var bool: edges
) =
  fzn2mip_rooted(true, true, tails, heads, fzn2mip_first(index_set(nodes)), [root], nodes, edges);
