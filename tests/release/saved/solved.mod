# A proxal session.
set SITE;
param weight {SITE};
param total default 7;
var make {SITE} >= 0, <= 10, := 1;
var spare >= 1, <= 10, := 2;
minimize cost: sum {s in SITE} weight[s]*make[s]^2 + 10*spare;
subject to demand: sum {s in SITE} make[s] + spare = total;
subject to cap: make['Oslo']^2 <= 81;

data;
set SITE := 'Oslo' 'New York';
param weight :=
    'Oslo' 1
    'New York' 2;
var make :=
    'Oslo' 4
    'New York' 2;
var spare := 1;

model;
let demand.dual := 8;
