predicate fzn_dpath(
  array [int] of int: tails, array [int] of int: heads, var int: source, var int: sink,
  array [int] of var bool: nodes, array [int] of var bool: edges
) =
  fzn2mip_rooted(true, true, tails, heads, fzn2mip_first(index_set(nodes)), [source, sink], nodes, edges);
