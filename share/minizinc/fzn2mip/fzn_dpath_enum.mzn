predicate fzn_dpath(
  array [int] of int: from, array [int] of int: to, var int: source, var int: sink, array [int] of var bool: ns,
  array [int] of var bool: es
) =
  fzn2mip_rooted(true, true, from, to, fzn2mip_first(index_set(ns)), [source, sink], ns, es);
