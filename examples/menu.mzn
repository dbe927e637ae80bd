% The cheapest four dinners: each is a pairing that the kitchen offers, and no main dish comes twice.
include "globals.mzn";

array [int] of string: mains = ["Risotto", "Curry", "Stew", "Pie", "Noodles"];
array [int] of string: sides = ["Salad", "Bread", "Greens"];
set of int: Main = index_set(mains);
set of int: Side = index_set(sides);
array [Main] of int: main_price = [9, 8, 11, 7, 10];
array [Side] of int: side_price = [4, 1, 3];
array [1..8, 1..2] of int: pairings = [|1, 1 | 1, 3 | 2, 2 | 2, 3 | 3, 2 | 4, 1 | 4, 3 | 5, 3|];

array [1..4] of var Main: main;
array [1..4] of var Side: side;
constraint forall (day in 1..4) (table([main[day], side[day]], pairings));
constraint all_different(main);
constraint forall (day in 1..3) (side[day] != side[day + 1]);

var int: price = sum (day in 1..4) (main_price[main[day]] + side_price[side[day]]);
solve minimize price;
output ["day \(day): " ++ mains[fix(main[day])] ++ " with " ++ sides[fix(side[day])] ++ "\n" | day in 1..4];
output ["price: \(price)\n"];
