# A string over an obstacle, with no objective.
# run: solve
# expect: status = solved
param n := 2000;
var u {0..n};
subject to left: u[0] = 0;
subject to right: u[n] = 0;
subject to contact {i in 1..n-1}: u[i] >= 0.2 - 4*(i/n - 0.5)^2 complements 2*u[i] - u[i-1] - u[i+1] >= 0;
