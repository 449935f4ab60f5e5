# The two sides meet at u = 2e9, so the set is bounded.
# run: check
# expect: compact.verdict = unknown
var u >= 0; var v >= 0;
minimize f: v;
subject to below: v >= u - 2;
subject to above: v <= 0.999999999*u;
