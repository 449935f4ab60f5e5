# The rates of 2A -> B and of A -> C, fitted to noisy readings by Radau collocation with two stages.
param n default 3000;    # elements, with a reading at the end of each
param step = 4/n;
param weight {s in 1..2, r in 1..2} = if s = 1 then (if r = 1 then 5/12 else -1/12) else (if r = 1 then 3/4 else 1/4);

# With rates of 2 and 0.5, the equations have a closed form.
param true_a {k in 1..n} = 1/(5*exp(0.5*k*step) - 4);
param read_a {k in 1..n} = true_a[k] + 0.01*Normal01();
param read_c {k in 1..n} = 0.25*log(5/(1 + 4*true_a[k])) + 0.01*Normal01();

var rate {1..2} >= 0, := 1;
var a {0..n, 1..2} := 0.5;
var c {0..n, 1..2};

minimize misfit: sum {k in 1..n} ((a[k,2] - read_a[k])^2 + (c[k,2] - read_c[k])^2);
subject to first_a {s in 1..2}: a[0,s] = 1;
subject to first_c {s in 1..2}: c[0,s] = 0;
subject to used {k in 1..n, s in 1..2}:
    a[k,s] = a[k-1,2] - step*sum {r in 1..2} weight[s,r]*(rate[1]*a[k,r]^2 + rate[2]*a[k,r]);
subject to made {k in 1..n, s in 1..2}: c[k,s] = c[k-1,2] + step*sum {r in 1..2} weight[s,r]*rate[2]*a[k,r];
