# One row rules out two shares at once.
# run: solve
# expect: status = solved
# expect: objective = 1.0986123
var p {1..5} >= 0, := 0.2;
maximize entropy: -sum {i in 1..5} p[i]*log(p[i]);
subject to total: sum {i in 1..5} p[i] = 1;
subject to ruled_out: p[4] + p[5] = 0;
