var x;
param p := 2*x;
