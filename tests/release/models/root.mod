# The solution is the square root of 2, which no floating-point number equals.
var x >= 1, := 3;
minimize cost: x^3/3 - 2*x;
