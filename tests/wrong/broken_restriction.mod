set CITY; param cost {CITY} >= 0;
data;
param: CITY: cost := Oslo -3 Rome 2;
