var x;
param x;
