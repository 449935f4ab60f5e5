# run: check
# expect: feasible.constraints = {low, x.ub}
var x <= 1; var y;
minimize f: x + y^2;
subject to low: 2*x >= 3;
