predicate fzn_diffn_nonstrict_k(array [int, int] of var int: box_posn, array [int, int] of var int: box_size) =
  fzn2mip_diffn_k(false, array1d(box_posn), array1d(box_size), card(index_set_2of2(box_posn)));
