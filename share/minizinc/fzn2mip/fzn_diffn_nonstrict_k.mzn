predicate fzn_diffn_nonstrict_k(array [int, int] of var int: corners, array [int, int] of var int: sizes) =
  fzn2mip_diffn_k(false, array1d(corners), array1d(sizes), card(index_set_2of2(corners)));
