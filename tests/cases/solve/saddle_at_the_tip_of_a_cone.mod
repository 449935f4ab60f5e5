# run: solve
# expect: status = solved
# expect: objective = -0.5
var x {1..2};
var t <= 1;
minimize f: t^2 - 1.5*x[1]^2;
subject to cone: norm(x) <= t;
