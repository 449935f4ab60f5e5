# First-order steps stall on eigenvalues from 1 down to 1e-8, and Newton steps take over.
# run: solve
# expect: status = solved
# expect: variables.x[125] = 1
# expect: variables.x[200] = 1 +- 1e-3
param n := 250;
param scale {i in 1..n} := 10^(-4*i/n);
param Q {i in 1..n, j in 1..n} := scale[i]*scale[j]*(if i = j then 1 else 0.001);
param r {i in 1..n} := sum {j in 1..n} Q[i,j];
var x {1..n};
minimize f: quad(x, Q) - 2*dot(r, x);
