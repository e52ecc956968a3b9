% Six tasks share a crew of four. Finish as early as possible.
include "cumulative.mzn";

array[1..6] of int: length = [3, 2, 4, 2, 3, 1];
array[1..6] of int: crew = [2, 3, 1, 2, 3, 2];
array[1..6] of var 0..15: start;
var 0..19: finish;

constraint cumulative(start, length, crew, 4);
constraint start[1] + length[1] <= start[4];
constraint forall(i in 1..6)(start[i] + length[i] <= finish);
solve minimize finish;
