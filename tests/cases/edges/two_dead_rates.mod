# Both exponentials have died at the start.
# run: solve
# expect: status = solved
# expect: objective = 0
var a := 1; var k := 5; var b := 1; var m := 9;
minimize error: sum {t in 0..1000 by 50} (a*exp(-k*t) + b*exp(-m*t) - 5*exp(-0.002*t) - 2*exp(-0.02*t))^2;
