# The Hessian is indefinite, but copositive.
# run: check --at start
# expect: second_order.verdict = holds
var x >= 0; var y >= 0;
minimize f: x^2 + 6*x*y + y^2;
