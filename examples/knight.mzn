% A knight's walk from corner to corner that collects most. The move is weak as rows, and strong as a table.
include "autotable.mzn";
include "all_different.mzn";

int: n = 5;
int: steps = 7;
predicate jumps(var 0..n * n - 1: a, var 0..n * n - 1: b) :: presolve(autotable) =
  abs(a div n - b div n) * abs(a mod n - b mod n) = 2;

array [1..steps] of var 0..n * n - 1: square;
constraint square[1] = 0 /\ square[steps] = n * n - 1 /\ all_different(square);
constraint forall (i in 2..steps) (jumps(square[i - 1], square[i]));
var int: collected = sum (s in square) ([k * 7 mod 11 | k in 0..n * n - 1][s + 1]);
solve maximize collected;
output ["collected \(collected)\n"];
