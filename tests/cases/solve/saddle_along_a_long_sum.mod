# The start is stationary, and only the sum leads down from it. With every x[i] at t, f is n (t^4 - 2 t^2).
# The idle rows keep the model from first-order steps.
# run: solve
# expect: status = solved
# expect: objective = -400
param n := 400;
var x {1..n};
var mean = sum {i in 1..n} x[i]/n;
minimize f: sum {i in 1..n} (x[i] - mean)^2 + n*(mean^4 - 2*mean^2);
subject to near {i in 2..n}: -5 <= x[i] - x[i-1] <= 5;
