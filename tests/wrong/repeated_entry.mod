param cost {1..2};
data;
param cost := 1 5
  1 6;
