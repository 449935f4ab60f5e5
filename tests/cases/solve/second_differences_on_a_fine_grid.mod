# Second differences on a fine grid have tiny slacks and huge multipliers. The highest curve whose logarithm bends up by
# at least 2, and that ends at e on both sides, is exp(x^2). Its area is 2.925303.
# run: solve --max-iter 100
# expect: status = solved
# expect: objective = 2.925303 +- 0.001
param n = 12000; param h = 2/n;
var y {0..n} >= 0.5, <= 4, := 2;
maximize area: sum {i in 1..n} h*(y[i] + y[i-1])/2;
subject to bend {i in 1..n-1}: y[i-1]*y[i+1] >= exp(2*h^2)*y[i]^2;
fix y[0] := exp(1); fix y[n] := exp(1);
