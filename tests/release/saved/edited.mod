# A proxal session.
option proxal_options 'tol=1e-9 method=sprox-alm';
option randseed 7;
option relax_integrality 1;
suffix priority;
set TOWN ordered := {'Bergen', "St John's", 'Tromsø'};
set ROAD dimen 2;
set NEAR {TOWN};
param label symbolic;
param table {1..2, 1..2};
param target {TOWN} default 5;
param scale default 1;
param noise := Uniform(0, 1);
var level {TOWN};
var count integer >= 0;
var excess = count - 2.5;
minimize misfit: scale*sum {t in TOWN} (level[t] - target[t])^2 + excess^2;
subject to ceiling {t in TOWN}: level[t] <= table[2, 1];
subject to least: count >= 4;

data;
set ROAD := ('Bergen',1) ('Tromsø',2);
set NEAR['Bergen'] := 'Tromsø';
param label := 'two words';
param table :=
    1 1 1
    1 2 2
    2 1 3
    2 2 4;
param target :=
    'Bergen' 0.3333333333333333;
param scale := 2;
var level :=
    'Tromsø' 2;

model;
fix level['Tromsø'];
let count.priority := 9;
drop least;
