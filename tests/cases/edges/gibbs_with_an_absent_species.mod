# Mixing three species, of which one is fixed at none. The other two share evenly.
# run: solve
# expect: status = solved
# expect: objective = -0.69314718
var n {1..3} >= 0, := 0.3;
minimize energy: sum {i in 1..3} n[i]*(log(n[i]/sum {j in 1..3} n[j]) + (if i = 3 then 2));
subject to total: sum {i in 1..3} n[i] = 1;
subject to none: n[3] <= 0;
