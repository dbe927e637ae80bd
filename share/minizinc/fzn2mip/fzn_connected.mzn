predicate fzn_connected(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es
) =
  fzn2mip_rooted(false, false, from, to, fzn2mip_first(index_set(ns)), [], ns, es);
