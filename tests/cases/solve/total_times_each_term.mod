# Multiplied out, the products would be a matrix of 400 million entries. Every q[i] is 1/2 at the answer.
# run: solve
# expect: status = solved
# expect: objective = 10000
param n := 20000;
var q {1..n} >= 0;
var total = sum {i in 1..n} q[i];
maximize profit: sum {i in 1..n} (2*q[i] - q[i]*total/n - q[i]^2);
