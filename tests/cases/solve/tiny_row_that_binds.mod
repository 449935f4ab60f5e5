# The start meets the row within 1e-6, but is nowhere near it.
# run: solve
# expect: status = solved
# expect: objective = 2
var x;
var y;
minimize f: x^2 + y^2;
subject to product: 1e-7*x*y >= 1e-7;
