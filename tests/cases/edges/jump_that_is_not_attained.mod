# The cost falls toward x = 2, and jumps up there.
# run: solve
# expect: status = stalled
var x := 0;
minimize cost: if x < 2 then 5 - x else 10 + x;
