# The dense matrix sends this to first-order steps, and the start is stationary.
# The matrix is I - 2 u u' for a unit vector u, so its least eigenvalue is -1.
# run: solve
# expect: status = solved
# expect: objective = -4
# expect: evaluations.hessian = 0
param n := 300;
param u {i in 1..n} := i / sqrt(n*(n + 1)*(2*n + 1)/6);
param Q {i in 1..n, j in 1..n} := (if i = j then 1) - 2*u[i]*u[j];
var x {1..n};
minimize f: quad(x, Q);
subject to ball: norm(x) <= 2;
