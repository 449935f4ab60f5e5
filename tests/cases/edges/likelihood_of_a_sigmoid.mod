# The logarithm of a sigmoid, at a start where that is 0 in floating point.
# run: solve
# expect: status = solved
# expect: objective = -1.38629436
var b := 2000;
maximize likelihood: log(1/(1 + exp(-b))) + log(exp(-b)/(1 + exp(-b)));
