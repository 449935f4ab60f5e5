# The nearest point of the unit diamond is its corner (1, 0), where the dual is -2 (3 - 1).
# run: solve
# expect: status = solved
# expect: variables.x = 1 +- 1e-9
# expect: variables.y = 0 +- 1e-9
# expect: duals.diamond = -4
var x;
var y;
minimize f: (x - 3)^2 + (y - 1)^2;
subject to diamond: abs(x) + abs(y) <= 1;
