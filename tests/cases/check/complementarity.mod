# A product of nonnegative variables held at 0 fails MFCQ at every feasible point.
# run: check
# expect: class = general
# expect: mfcq.verdict = fails
# expect: theorem.constraints = {either}
# run: check --strict
# expect: exit = 1
var x >= 0, := 2; var y >= 0, := 0.1;
minimize f: (x - 2)^2 + (y - 1)^2;
subject to either: x*y <= 0;
