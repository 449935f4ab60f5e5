# The row's gradient is 0 at the start, which hides its scale.
# run: solve
# expect: status = solved
# expect: objective = -5
var x;
var y;
minimize f: -3*x - 4*y;
subject to disc: 1e8*x^2 + 1e8*y^2 <= 1e8;
