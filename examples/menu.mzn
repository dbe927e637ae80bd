% The cheapest four dinners: each is a pairing that the kitchen offers, and no main dish comes twice.
include "globals.mzn";

enum Main = {Risotto, Curry, Stew, Pie, Noodles};
enum Side = {Salad, Bread, Greens};
array [Main] of int: main_price = [9, 8, 11, 7, 10];
array [Side] of int: side_price = [4, 1, 3];
array [1..8, 1..2] of int: pairings = [|1, 1 | 1, 3 | 2, 2 | 2, 3 | 3, 2 | 4, 1 | 4, 3 | 5, 3|];

array [1..4] of var Main: main;
array [1..4] of var Side: side;
constraint forall (day in 1..4) (table([main[day] + 0, side[day] + 0], pairings));
constraint all_different(main);
constraint forall (day in 1..3) (side[day] != side[day + 1]);

var int: price = sum (day in 1..4) (main_price[main[day]] + side_price[side[day]]);
solve minimize price;
output ["day \(day): \(main[day]) with \(side[day])\n" | day in 1..4] ++ ["price: \(price)\n"];
