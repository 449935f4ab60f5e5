# The root is defined on the unit disc, and the cost is least on its rim.
# run: solve
# expect: status = solved
# expect: objective = -1.41421356 +- 1e-5
var x := 0.1; var y := 0.2;
minimize cost: (1 - x^2 - y^2)^1.5 - x - y;
