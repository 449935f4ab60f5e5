# A budget of 0 keeps two plots dry.
# run: solve
# expect: status = solved
# expect: objective = 4
var w {1..4} >= 0, := 1;
maximize crop: sum {k in 1..4} sqrt(w[k]);
subject to supply: sum {k in 1..4} w[k] <= 8;
subject to fallow: w[1] + 2*w[2] <= 0;
