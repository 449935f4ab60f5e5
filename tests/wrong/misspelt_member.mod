set CITY := {'Oslo', 'Rome'};
param cost {CITY};
data;
param cost := Olso 1 Rome 2;
