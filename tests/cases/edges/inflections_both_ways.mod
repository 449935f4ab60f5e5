# Each term has an inflection at 0, and they fall on alternating sides.
# run: solve
# expect: status = solved
# expect: objective = -6000
param side {i in 1..6000} := (-1)^i;
var x {i in 1..6000} := 2*side[i];
minimize f: sum {i in 1..6000} (3*x[i]^4 + 4*side[i]*x[i]^3);
