# A weak penalty lets first-order steps run off the simplex, which is bounded. Every vertex has the value -1 - 1/500.
# run: solve
# expect: status = solved
# expect: objective = -1.002
param n := 500;
param Q {i in 1..n, j in 1..n} := -1/n - (if i = j then 1);
var x {i in 1..n} >= 0, := i/n^2;
minimize f: quad(x, Q);
subject to total: sum(x) = 1;
