# The origin is stationary on neither branch's far side.
# run: solve
# expect: status = solved
# expect: objective = 0.5
var x := 1e-4; var y := 1e-4;
minimize f: 0.5*((x - 1)^2 + (y - 1)^2);
subject to pair: 0 <= x complements y >= 0;
