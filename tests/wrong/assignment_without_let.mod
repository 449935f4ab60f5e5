param n;
n := 3;
