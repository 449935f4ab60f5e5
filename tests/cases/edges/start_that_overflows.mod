# The start lies at exp(5000).
# run: solve
# expect: status = solved
# expect: objective = 2
var x := 5000; var y := -3000;
minimize f: exp(x) + exp(-x) + (cosh(y) - 1);
