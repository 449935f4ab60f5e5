# Two equal communities in a sparse random graph, in which four edges of five stay within one.
param n default 2000;
param half = n div 2;
param partner {i in 0..2*half - 1, k in 1..5} = floor(Uniform(0, half)) + half*((i div half + (if k = 5 then 1)) mod 2);

var side {i in 0..2*half - 1} >= -1, <= 1, := 1e-4*sin(i^2);

maximize agreement: sum {i in 0..2*half - 1, k in 1..5: partner[i,k] != i} side[i]*side[partner[i,k]];
subject to halves: sum(side) = 0;
