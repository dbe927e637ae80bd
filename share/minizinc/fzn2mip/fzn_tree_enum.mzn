predicate fzn_tree(
  array [int] of int: from, array [int] of int: to, var int: root, array [int] of var bool: ns,
  array [int] of var bool: es
) =
  fzn2mip_rooted(false, true, from, to, fzn2mip_first(index_set(ns)), [root], ns, es);
