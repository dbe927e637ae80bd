predicate fzn_dreachable(
  int: n, int: m, array [int] of int: tails, array [int] of int: heads, var int: root,
  array [int] of var bool: nodes, array [int] of var bool: edges
) =
  fzn2mip_rooted(true, false, tails, heads, 1, [root], nodes, edges);
