% The true entries are next to each other.
predicate one_run(array [int] of var bool: xs);
