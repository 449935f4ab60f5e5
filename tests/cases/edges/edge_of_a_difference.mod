# The root is undefined below x = y, and the cost is least there.
# run: solve
# expect: status = solved
# expect: objective = 0.5 +- 1e-5
var x := 3; var y := 0.3;
minimize cost: (x - y)^1.5 + x^2 + (y - 1)^2;
