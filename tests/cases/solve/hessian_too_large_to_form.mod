# The square of a long sum has 200 million second derivatives. At the answer every x[i] is 1/2.
# run: solve
# expect: status = solved
# expect: objective = 10000
# expect: evaluations.hessian = 0
param n := 20000;
var x {i in 1..n} := i/n;
minimize f: sum {i in 1..n} (x[i] - 1)^2 + (sum {i in 1..n} x[i])^2/n;
