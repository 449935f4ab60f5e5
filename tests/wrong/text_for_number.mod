param a {1..2};
data;
param a := 1 5 2 five;
