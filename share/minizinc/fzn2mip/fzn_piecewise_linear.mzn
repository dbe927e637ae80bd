predicate fzn_piecewise_linear(var float: x, var float: y, array [int] of float: xi, array [int] of float: vi);
