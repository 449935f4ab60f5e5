# The wells lie 7e-5 from the stationary start.
# run: solve
# expect: status = solved
# expect: objective = -0.25
var x;
minimize f: (1e4*x)^4 - (1e4*x)^2;
