predicate float_ceil(var float: x, var int: whole);
predicate float_floor(var float: x, var int: whole);
predicate float_round(var float: x, var int: whole);
