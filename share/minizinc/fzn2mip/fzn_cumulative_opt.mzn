predicate fzn_cumulative_opt(
  array [int] of var opt int: starts, array [int] of var int: durations, array [int] of var int: demands,
  var int: capacity
) =
  fzn2mip_cumulative_opt([deopt(s) | s in starts], durations, demands, capacity, [occurs(s) | s in starts]);
