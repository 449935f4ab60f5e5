# No point exists, but convex rows alone do not show it.
# run: solve
# expect: status = locally_infeasible
# expect: exit = 1
var x := 1;
var y := 1;
minimize f: x;
subject to wave: sin(x) + cos(y) = 3;
