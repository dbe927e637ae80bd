predicate fzn_member_int(array [int] of var int: x, var int: y);
