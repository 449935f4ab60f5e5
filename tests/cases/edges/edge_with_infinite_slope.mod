# The root rises from x = 3 with an infinite slope.
# run: solve
# expect: status = solved
# expect: variables.x = 3
var x := 7;
minimize cost: sqrt(x - 3) + 0.1*x;
