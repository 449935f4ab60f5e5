# A fixed variable is a constant for curvature, and one equality for the qualifications.
# run: check
# expect: class = linear
# expect: curvature.row.verdict = affine
# expect: slater.verdict = holds
# expect: licq.verdict = holds
# expect: theorem.basis = proved
# run: check --strict
# expect: exit = 0
var x >= 0, <= 9; var y >= 0, <= 9; var rate >= 2, <= 2; var unused;
maximize f: 3*x + y;
subject to row: rate*x + y <= 4;
