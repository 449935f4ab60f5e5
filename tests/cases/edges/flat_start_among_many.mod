# One term is flat at the start, among many that a row joins.
# run: solve
# expect: status = solved
# expect: objective = -0.10546875
var z; var x {1..20000};
minimize f: z^4 + z^3 + sum {i in 1..20000} (x[i] - 1)^2;
subject to total: sum {i in 1..20000} x[i] = 20000;
