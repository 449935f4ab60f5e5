param c {1..2};
param c := 1 5 2 7;
