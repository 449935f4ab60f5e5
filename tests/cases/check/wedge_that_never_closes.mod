# The two sides are parallel, and the set runs off between them.
# run: check
# expect: compact.verdict = fails
var u >= 0; var v >= 0;
minimize f: v;
subject to below: v >= 0.7*u - 2;
subject to above: 10*v <= 7*u;
