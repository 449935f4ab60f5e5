# A rate fitted through a long chain of positive states. The data are exact for k = 0.002.
# run: solve
# expect: status = solved
# expect: variables.k = 0.002 +- 1e-7
param T := 1500;
var k >= 0, := 0.01;
var x {0..T} >= 0, := 0.001;
minimize f: sum {t in 100..T by 100} (x[t] - 0.01*0.998^t)^2;
subject to begin: x[0] = 0.01;
subject to decay {t in 1..T}: x[t] = x[t-1] - k*x[t-1];
