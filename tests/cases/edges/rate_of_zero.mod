# Growth at a rate that fits best at 0, where (exp(r t) - 1)/r is 0/0.
# run: solve
# expect: status = solved
# expect: variables.r = 0 +- 1e-6
var r; var a := 2;
minimize misfit: sum {t in 1..5} (a*(exp(r*t) - 1)/r - 3*t)^2;
