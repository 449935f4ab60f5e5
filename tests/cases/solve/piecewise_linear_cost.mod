# The price 2 lies between the slopes at the breakpoint 4.
# run: solve
# expect: status = solved
# expect: objective = 4
# expect: variables.x = 4 +- 1e-9
var x >= 0;
maximize f: 2*x - <<4; 1, 3>> x;
