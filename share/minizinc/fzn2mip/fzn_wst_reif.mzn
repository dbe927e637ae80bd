predicate fzn_wst_reif(
  int: n, int: m, array [int] of int: tails, array [int] of int: heads, array [int] of int: weights,
  array [int] of var bool: edges, var int: total, var bool: holds
) =
  holds <-> (fzn2mip_rooted(false, true, tails, heads, 1, [], [true | node in 1..n], edges) /\
  total = sum (e in 1..m) (weights[e] * edges[e]));
