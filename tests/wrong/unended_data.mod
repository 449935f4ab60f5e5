set S; param n;
data;
set S := a b
param n := 3;
