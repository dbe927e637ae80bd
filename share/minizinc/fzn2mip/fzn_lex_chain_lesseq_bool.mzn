predicate fzn_lex_chain_lesseq_bool(array [int, int] of var bool: columns) =
  fzn2mip_lex_chain(array1d(columns), card(index_set_2of2(columns)), false);
