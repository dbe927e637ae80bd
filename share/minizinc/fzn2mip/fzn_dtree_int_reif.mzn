predicate fzn_dtree_reif(
  int: n, int: m, array [int] of int: tails, array [int] of int: heads, var int: root,
  array [int] of var bool: nodes, array [int] of var bool: edges, var bool: holds
) =
  holds <-> fzn2mip_rooted(true, true, tails, heads, 1, [root], nodes, edges);
