predicate fzn_dwst(
  int: n, int: m, array [int] of int: tails, array [int] of int: heads, array [int] of int: weights, var int: root,
  array [int] of var bool: edges, var int: total
) =
  fzn2mip_rooted(true, true, tails, heads, 1, [root], [true | node in 1..n], edges) /\
  total = sum (e in 1..m) (weights[e] * edges[e]);
