# The start is stationary on its own side of the jump.
# run: solve
# expect: status = solved
# expect: objective = -1
var x;
minimize f: if x <= 0 then x^2 else (x - 2)^2/5 - 1;
