# Ranges alone do not bound this set.
# run: check --at start
# expect: compact.verdict = holds
# expect: lipschitz.verdict = holds
# expect: theorem.verdict = holds
var x; var y;
minimize f: x^4 - exp(y);
subject to ellipse: x^2 + 1.9*x*y + y^2 <= 1;
