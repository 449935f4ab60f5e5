# run: solve
# expect: status = infeasible
# expect: conflict = {total, x.ub, y.ub}
var x >= 0, <= 1;
var y >= 0, <= 1;
minimize f: x;
subject to total: 1e-8*(x + y) >= 3e-8;
