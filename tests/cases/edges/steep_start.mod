# The start lies at exp(300).
# run: solve
# expect: status = solved
# expect: objective = 2
var x := 300;
minimize f: exp(x) + exp(-x);
