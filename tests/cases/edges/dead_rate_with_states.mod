# The rate is far too large, and the curve is a variable of its own.
# run: solve
# expect: status = solved
# expect: objective = 0
set T := 0..1000 by 100;
var a := 1; var k := 1; var y {T};
minimize error: sum {t in T} (y[t] - 5*exp(-0.002*t))^2;
subject to curve {t in T}: y[t] = a*exp(-k*t);
