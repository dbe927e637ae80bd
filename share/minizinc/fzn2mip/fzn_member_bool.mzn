predicate fzn_member_bool(array [int] of var bool: xs, var bool: y);
