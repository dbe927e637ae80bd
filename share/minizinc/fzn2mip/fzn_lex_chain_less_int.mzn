predicate fzn_lex_chain_less_int(array [int, int] of var int: columns) =
  fzn2mip_lex_chain(array1d(columns), card(index_set_2of2(columns)), true);
