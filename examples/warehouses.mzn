% Example 4.1 of Bockmayr and Kasper, with data of our own: which warehouses to open, and whom each supplies.
include "fzn2mip.mzn";

int: m = 5;
int: n = 3;
array [1..n] of int: opening = [12, 9, 14];
array [1..m, 1..n] of int: delivery = [|2, 9, 8 | 9, 2, 7 | 8, 3, 1 | 1, 9, 9 | 9, 8, 1|];

array [1..m, 1..n] of var bool: supplies;
array [1..n] of var bool: open;
constraint assign(supplies, array2d(1..m, 1..n, [1 | i in 1..m * n]), [m | j in 1..n], open);

% Client 1 shares its warehouse with exactly one of clients 2 and 3: a sum of products is both <= 1 and >= 1.
array [int] of set of int: together = [{j, n * other + j} | j in 1..n, other in 1..2];
constraint forall (sign in {1, -1}) (polynomial_le([sign | k in together], together, array1d(supplies), sign));

var int: cost :: add_to_output =
  sum (j in 1..n) (opening[j] * open[j]) + sum (i in 1..m, j in 1..n) (delivery[i, j] * supplies[i, j]);
solve minimize cost;
