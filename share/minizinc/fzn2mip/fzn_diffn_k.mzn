predicate fzn_diffn_k(array [int, int] of var int: corners, array [int, int] of var int: sizes) =
  fzn2mip_diffn_k(true, array1d(corners), array1d(sizes), card(index_set_2of2(corners)));
