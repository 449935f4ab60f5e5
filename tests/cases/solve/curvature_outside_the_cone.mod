# The Hessian is indefinite, but no direction that the bounds allow curves down.
# run: solve
# expect: status = solved
# expect: objective = 0
var x >= 0;
var y >= 0;
minimize f: x^2 + y^2 + 10*x*y;
