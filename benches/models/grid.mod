# AC optimal power flow in polar form, per unit, on a square lattice with random lines and loads.
param n default 900;    # about this many buses
param side = round(sqrt(n));
set BUSES = 0..side^2 - 1;
set LINES = setof {b in BUSES: b mod side > 0} (b - 1, b) union setof {b in BUSES: b >= side and (b + b div side) mod 3 > 0} (b - side, b);
set ARCS = LINES union setof {(a,b) in LINES} (b, a);
set PLANTS = {b in BUSES: (b mod side + 2*(b div side)) mod 5 = 0};    # each bus has one beside it

param reactance {LINES} = Uniform(0.02, 0.08);
param x {(a,b) in ARCS} = if a < b then reactance[a,b] else reactance[b,a];
param ratio = 0.2;    # resistance over reactance
param conductance {(a,b) in ARCS} = ratio/(x[a,b]*(1 + ratio^2));
param susceptance {(a,b) in ARCS} = 1/(x[a,b]*(1 + ratio^2));
param load {BUSES} = Uniform(0.1, 0.4);
param price {PLANTS} = Uniform(10, 40);

var voltage {BUSES} >= 0.94, <= 1.06, := 1;
var angle {BUSES};
var active {PLANTS} >= 0, <= 4, := 1;
var reactive {PLANTS} >= -2, <= 2;
var p {ARCS};
var q {ARCS};

minimize cost: sum {g in PLANTS} (price[g]*active[g] + 2*active[g]^2);
subject to reference: angle[0] = 0;
subject to active_flow {(a,b) in ARCS}: p[a,b] = conductance[a,b]*voltage[a]^2
    - voltage[a]*voltage[b]*(conductance[a,b]*cos(angle[a] - angle[b]) - susceptance[a,b]*sin(angle[a] - angle[b]));
subject to reactive_flow {(a,b) in ARCS}: q[a,b] = susceptance[a,b]*voltage[a]^2
    - voltage[a]*voltage[b]*(susceptance[a,b]*cos(angle[a] - angle[b]) + conductance[a,b]*sin(angle[a] - angle[b]));
subject to active_balance {a in BUSES}: (if a in PLANTS then active[a]) - load[a] = sum {(a,b) in ARCS} p[a,b];
subject to reactive_balance {a in BUSES}: (if a in PLANTS then reactive[a]) - load[a]/4 = sum {(a,b) in ARCS} q[a,b];
subject to heat {(a,b) in ARCS}: p[a,b]^2 + q[a,b]^2 <= 1.2^2;
