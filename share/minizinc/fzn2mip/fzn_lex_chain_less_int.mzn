predicate fzn_lex_chain_less_int(array [int, int] of var int: xs) =
  fzn2mip_lex_chain(array1d(xs), card(index_set_2of2(xs)), true);
