% An absent entry matches any value, and an absent variable any entry.
predicate fzn_table_int_opt(array [int] of var opt int: xs, array [int, int] of opt int: tuples) =
  let {
    array [int] of opt int: cells = array1d(tuples);
    array [int] of int: entries = [if absent(cell) then 0 else deopt(cell) endif | cell in cells];
    int: spare = max([0] ++ entries) + 1;
  } in if forall (x in xs) (if is_fixed(occurs(x)) then fix(occurs(x)) else false endif) then
    fzn2mip_short_table([deopt(x) | x in xs], entries, [absent(cell) | cell in cells])
  else
    let {
      array [int] of var int: shown = [if occurs(x) then min(deopt(x), spare) else spare + 1 endif | x in xs];
      set of int: anything = min([0] ++ [lb(x) | x in shown])..spare + 1;
    } in fzn2mip_smart_table(shown, [if absent(cell) then anything else {deopt(cell), spare + 1} endif | cell in cells])
  endif;
