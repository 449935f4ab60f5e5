# At the start the gradient and the Hessian both vanish. The answer is -(1/sqrt 3)^3.
# run: solve
# expect: status = solved
# expect: objective = -0.19245009
var x {1..3};
minimize f: x[1]*x[2]*x[3];
subject to ball: sumsq(x) <= 1;
