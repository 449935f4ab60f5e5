# The kink is weighed by a factor of either sign.
# run: solve
# expect: status = solved
# expect: variables.x = 1
# expect: variables.y = 2
var x := 3; var y := 1;
minimize f: y*abs(x - 1) + (y - 2)^2 + 0.1*(x - 2)^2;
