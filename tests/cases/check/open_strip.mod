# The set runs off along no axis.
# run: check --at start
# expect: compact.verdict = fails
# expect: lipschitz.verdict = holds
var x; var y;
minimize f: sin(x) + y^2;
subject to strip: (x - 2*y)^2 <= 1;
