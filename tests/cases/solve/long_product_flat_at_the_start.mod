# Near 0 the product and its slopes vanish in rounding. By the inequality of the means, all factors end at 1.
# run: solve
# expect: status = solved
# expect: objective = 40
var x {1..40} >= 0;
minimize total: sum {i in 1..40} x[i];
subject to product: prod {i in 1..40} x[i] >= 1;
