predicate fzn_member_int(array [int] of var int: xs, var int: y);
