# Ship from plants to markets when a larger load is cheaper by the tonne. The cost is concave, so the model is not
# convex and a solution uses few routes.
#
#     proxal solve examples/shipping.mod examples/shipping.dat

set PLANTS;
set MARKETS;

param supply {PLANTS} >= 0;
param demand {MARKETS} >= 0;
param rate {PLANTS, MARKETS} >= 0;    # the cost of the first tonne
param bulk > 0 default 400;           # the load at which a further tonne costs half of that

var ship {PLANTS, MARKETS} >= 0;

minimize cost: sum {p in PLANTS, m in MARKETS} rate[p,m] * bulk*log(1 + ship[p,m]/bulk);

subject to capacity {p in PLANTS}: sum {m in MARKETS} ship[p,m] <= supply[p];
subject to delivery {m in MARKETS}: sum {p in PLANTS} ship[p,m] = demand[m];
