predicate fzn_dpath(
  int: n, int: m, array [int] of int: tails, array [int] of int: heads, var int: source, var int: sink,
  array [int] of var bool: nodes, array [int] of var bool: edges
) =
  fzn2mip_rooted(true, true, tails, heads, 1, [source, sink], nodes, edges);
