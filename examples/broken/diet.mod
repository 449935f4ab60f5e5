# A feed mix that cannot be made.
set FEEDS := {"barley", "maize", "soy"};
param cost {FEEDS};
param protein {FEEDS};
param fibre {FEEDS};
param most_soy default 0.15;

var share {FEEDS} >= 0;
minimize price: sum {f in FEEDS} cost[f]*share[f];
subject to whole: sum {f in FEEDS} share[f] = 1;
subject to enough_protein: sum {f in FEEDS} protein[f]*share[f] >= 18;
subject to little_fibre: sum {f in FEEDS} fibre[f]*share[f] <= 6;
subject to soy_supply: share["soy"] <= most_soy;

data;
param:   cost  protein  fibre :=
barley    180       11      5
maize     200        9      2
soy       420       44      7;
