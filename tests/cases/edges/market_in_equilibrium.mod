# Three producers, of which the dearest stays out.
# run: solve
# expect: status = solved
# expect: variables.price = 4
param cost {i in 1..3} := 2*i;
var made {1..3}; var price;
subject to profit {i in 1..3}: 0 <= made[i] <= 3 complements cost[i] - price;
subject to market: price >= 0 complements sum {i in 1..3} made[i] >= 12 - 2*price;
