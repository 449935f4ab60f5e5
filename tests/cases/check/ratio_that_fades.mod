# The logarithm's argument comes near 0 as y grows, but the second derivatives stay below 1e6.
# run: check --at start
# expect: curvature.f.basis = proved
# expect: lipschitz.verdict = unknown
var x >= 1e-6, := 1; var y >= 1e-6, := 1;
minimize f: x*log(x/(x + y));
