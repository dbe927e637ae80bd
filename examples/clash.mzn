% Three talks do not fit into the morning. `fzn2mip explain --conflict` shows which wishes clash.
var 9..17: first;
var 9..17: second;
var 9..17: third;
var 9..17: lunch;
constraint first + 2 <= second;
constraint second + 2 <= third;
constraint third + 1 <= lunch;
constraint first != 11;
constraint lunch - first <= 4;
solve satisfy;
