% Example 2.4 of Bockmayr and Kasper: six chemicals in the fewest bins, three of them kept apart.
% A bin is a moment of a schedule, and a chemical a task that lasts one moment.
include "globals.mzn";

array [1..6] of int: quantity = [3, 2, 1, 5, 3, 4];
array [1..6] of var 1..6: bin;
var 1..6: bins;
constraint cumulative(bin, [1 | i in 1..6], quantity, 5);
constraint all_different(bin[1..3]);
constraint bins = max(bin);
solve minimize bins;
