# The same kink written with sqrt has no derivative to check, so the claim is the modest one.
# run: solve
# expect: objective = 7
# expect: exit = 0
var x := 2;
var y := 1;
minimize f: 3*sqrt(x^2 + y^2) + sqrt((x - 3)^2 + y^2) + sqrt(x^2 + (y - 4)^2);
