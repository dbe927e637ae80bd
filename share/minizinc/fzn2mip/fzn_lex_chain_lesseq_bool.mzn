predicate fzn_lex_chain_lesseq_bool(array [int, int] of var bool: xs) =
  fzn2mip_lex_chain(array1d(xs), card(index_set_2of2(xs)), false);
