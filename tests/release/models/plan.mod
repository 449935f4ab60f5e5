# With plan.dat: make = (4, 2), spare = 1 and cost = 34. The dual of demand is 8, and the reduced cost of spare is 2.
set SITE;
param weight {SITE};
param total default 7;
var make {SITE} >= 0, <= 10, := 1;
var spare >= 1, <= 10, := 2;
minimize cost: sum {s in SITE} weight[s]*make[s]^2 + 10*spare;
subject to demand: sum {s in SITE} make[s] + spare = total;
subject to cap: make['Oslo']^2 <= 81;
