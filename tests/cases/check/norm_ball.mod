# A norm has no gradient at its centre, which the ball holds.
# run: check
# expect: class = convex
# expect: compact.basis = proved
# expect: slater.verdict = holds
# expect: licq.verdict = holds
var x {1..3};
minimize f: x[1]*x[2] + x[3];
subject to ball: norm(x) <= 2;
