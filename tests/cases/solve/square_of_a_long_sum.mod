# The square of the sum has 200 million second derivatives, and the chain is too ill-conditioned for L-BFGS.
# Every x[i] is 1/2 at the answer. The model is quadratic, so exact Newton steps end at once.
# run: solve --max-iter 5
# expect: status = solved
# expect: objective = 10000
param n := 20000;
var x {i in 1..n} := i/n;
minimize f: 1e6*sum {i in 2..n} (x[i] - x[i-1])^2 + sum {i in 1..n} (x[i] - 1)^2 + (sum {i in 1..n} x[i])^2/n;
