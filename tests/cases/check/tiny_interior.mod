# The set is small, but only because of its units.
# run: check --at start
# expect: slater.verdict = holds
var x >= 0; var y >= 0;
maximize f: x;
subject to cap: x + y <= 1e-8;
