% The talks do not fit into the morning. `fzn2mip explain --conflict` shows which wishes clash.
include "all_different.mzn";
enum Talk = {Welcome, Cuts, Tables, Tours};
array [Talk] of var 9..17: start;
var 9..17: lunch;
constraint :: "one talk at a time" all_different(start);
constraint :: "guests come late" forall (t in {Cuts, Tours}) (start[t] >= 11);
constraint :: "over by lunch" forall (t in Talk) (start[t] < lunch);
constraint :: "the kitchen closes" lunch <= 12;
constraint :: "welcome first" start[Welcome] < start[Tables];
solve satisfy;
