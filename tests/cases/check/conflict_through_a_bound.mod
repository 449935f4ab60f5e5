# run: check
# expect: feasible.verdict = fails
# expect: feasible.constraints = {ball, far, y.ub}
# expect: slater.verdict = fails
# expect: theorem.verdict = fails
var x; var y <= 0.1; var z >= -4;
minimize f: x + z;
subject to ball: x^2 + y^2 + z^2 <= 1;
subject to spare: x - z <= 5;
subject to far: x + y >= 1.2;
