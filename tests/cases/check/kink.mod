# run: check
# expect: class = nonsmooth
# expect: curvature.f.verdict = convex
# expect: slater.verdict = not_applicable
# expect: lipschitz.verdict = fails
# expect: theorem.verdict = fails
var x >= -1, <= 3; var y >= -1, <= 3;
minimize f: abs(x - 1) + (x - y)^2;
