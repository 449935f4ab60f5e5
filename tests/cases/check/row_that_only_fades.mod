# No point meets the row, though many come within the solver's tolerance of it.
# run: check
# expect: feasible.verdict = unknown
var t;
minimize f: t^2;
subject to decay: exp(-t) <= 0;
