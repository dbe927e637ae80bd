predicate fzn_connected_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  var bool: b
) =
  b <-> fzn2mip_rooted(false, false, from, to, fzn2mip_first(index_set(ns)), [], ns, es);
