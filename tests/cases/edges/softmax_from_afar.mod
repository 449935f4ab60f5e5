# The smooth maximum of two lines, from where both exponentials are out of range.
# run: solve
# expect: status = solved
# expect: objective = 0.69314718
var x := 900;
minimize f: log(exp(2*x) + exp(-2*x));
