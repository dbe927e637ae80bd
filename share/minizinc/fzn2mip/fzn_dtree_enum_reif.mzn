predicate fzn_dtree_reif(
  array [int] of int: from, array [int] of int: to, var int: root, array [int] of var bool: ns,
  array [int] of var bool: es, var bool: b
) =
  b <-> fzn2mip_rooted(true, true, from, to, fzn2mip_first(index_set(ns)), [root], ns, es);
