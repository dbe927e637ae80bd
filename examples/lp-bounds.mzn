% Example 5.1 of Bockmayr and Kasper. Neither row alone bounds x[2] below 2; their LP bounds it by 1.5.
include "fzn2mip.mzn";

array [1..2] of var 0..2: x;
constraint linear([|-3, 2 | 3, 2|], x, [0, 6]);
solve satisfy;
