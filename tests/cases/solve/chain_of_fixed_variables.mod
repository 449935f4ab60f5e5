# Presolve solves all of it, and each row still has its dual: x[3] = 4 x[1].
# run: solve
# expect: status = solved
# expect: iterations = 0
# expect: duals.first = 32
# expect: duals.double[2] = 16
# expect: duals.double[3] = 8
var x {1..3};
minimize f: x[3]^2;
subject to double {i in 2..3}: x[i] - 2*x[i-1] = 0;
subject to first: x[1] = 1;
