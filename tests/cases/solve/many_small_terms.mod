# A hanging chain of short links. Each term of the objective is tiny, but together they stretch a weak penalty.
# The catenary of length 3 over a span of 2 has sinh(u)/u = 1.5, and the energy (1 - 1.5 cosh u)/u.
# run: solve --max-iter 40
# expect: status = solved
# expect: objective = -1.8161363
param n := 12000;
var x {i in 0..n} := 2*i/n;
var y {i in 0..n} := -4*(i/n)*(1 - i/n);
minimize energy: 3/n * sum {i in 1..n} (y[i-1] + y[i])/2;
subject to rigid {i in 1..n}: sqrt((x[i] - x[i-1])^2 + (y[i] - y[i-1])^2) = 3/n;
fix {i in {0, n}} x[i];
fix {i in {0, n}} y[i];
