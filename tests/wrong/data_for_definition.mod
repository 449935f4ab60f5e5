param n := 2;
data;
param n := 3;
