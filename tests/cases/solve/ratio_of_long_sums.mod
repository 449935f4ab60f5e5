# The Rayleigh quotient of the second difference has the least value 4 sin(pi/(2n + 2))^2.
# run: solve --max-iter 40
# expect: status = solved
# expect: objective = 1
param n := 2000;
var x {1..n} := 1;
minimize f: (x[1]^2 + x[n]^2 + sum {i in 2..n} (x[i] - x[i-1])^2)/(sum {i in 1..n} x[i]^2)/(4*sin(4*atan(1)/(2*n + 2))^2);
subject to pin: x[n/2] = 1;
