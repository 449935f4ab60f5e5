param a {1..2, 1..2};
data;
param a: 1 2 :=
1 5 6
2 7;
