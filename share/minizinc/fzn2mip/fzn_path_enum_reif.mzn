predicate fzn_path_reif(
  array [int] of int: tails, array [int] of int: heads, var int: source, var int: sink,
  array [int] of var bool: nodes, array [int] of var bool: edges, var bool: holds
) =
  holds <-> fzn2mip_rooted(false, true, tails, heads, fzn2mip_first(index_set(nodes)), [source, sink], nodes, edges);
