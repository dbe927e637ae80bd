% The shortest tour of nine towns, by the symbolic constraint tsp.
include "fzn2mip.mzn";

array [1..9] of int: east = [0, 2, 9, 11, 10, 1, 20, 22, 21];
array [1..9] of int: north = [0, 1, 14, 15, 18, 3, 2, 0, 4];
array [int] of int: distance = [abs(east[a] - east[b]) + abs(north[a] - north[b]) | a, b in 1..9 where a < b];

array [index_set(distance)] of var bool: road;
var int: total :: add_to_output;
constraint tsp(road, distance, total);
solve minimize total;
