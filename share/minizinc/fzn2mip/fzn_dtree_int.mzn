predicate fzn_dtree(
  int: N, int: E, array [int] of int: from, array [int] of int: to, var int: root, array [int] of var bool: ns,
  array [int] of var bool: es
) =
  fzn2mip_rooted(true, true, from, to, 1, [root], ns, es);
