predicate fzn_dsteiner(
  int: N, int: E, array [int] of int: from, array [int] of int: to, array [int] of int: w, var int: root,
  array [int] of var bool: ns, array [int] of var bool: es, var int: weight_bound
) =
  fzn2mip_rooted(true, true, from, to, 1, [root], ns, es) /\
  weight_bound = sum (e in 1..E) (w[e] * es[e]);
