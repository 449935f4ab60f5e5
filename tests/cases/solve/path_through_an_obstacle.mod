# The start leads straight through a disc, and no derivative prefers either side. The shortest way round is two
# tangents and an arc, whose squared length is (2*sqrt(3) + pi/3)^2. Chords in place of the arc save a little.
# run: solve
# expect: status = solved
# expect: objective = 20.3518 +- 0.002
param n := 101;
var x {i in 0..n} := -2 + 4*i/n;
var y {0..n};
minimize energy: n * sum {i in 1..n} ((x[i] - x[i-1])^2 + (y[i] - y[i-1])^2);
subject to clear {i in 1..n-1}: x[i]^2 + y[i]^2 >= 1;
fix x[0];
fix y[0];
fix x[n];
fix y[n];
