# The inflection lies along an equality.
# run: solve
# expect: status = solved
# expect: objective = -1
var x := 2; var y := 2;
minimize f: 3*x^4 + 4*y^3;
subject to same: x = y;
