# run: solve
# expect: status = infeasible
# expect: conflict = {floor, x.ub}
var x <= 1;
var y;
minimize f: x + y^2;
subject to floor: 2*x >= 3;
subject to other: x + y <= 9;
