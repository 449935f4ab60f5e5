# The objective falls along x = y, but no point of that ray is feasible.
# run: solve
# expect: status = infeasible
# expect: conflict = {one, two}
var x;
var y;
minimize f: -x - y;
subject to one: x - y = 1;
subject to two: x - y = 2;
