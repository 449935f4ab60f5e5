# The solution is 3 pi/2, and the slope is 0 at no floating-point number.
var x >= 1, := 4;
minimize cost: sin(x);
