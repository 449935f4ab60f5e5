# Every iterate from the symmetric start has x = y, where the objective is largest along the circle.
# run: solve
# expect: status = solved
# expect: objective = -1
var x := 1;
var y := 1;
minimize f: x*y;
subject to circle: x^2 + y^2 = 2;
