# The slope is 12*x*(x - 1)*(x + 2). The start leads to x = 1, depth -5; the deeper well is x = -2, depth -32.
var x >= -3, <= 2, := 1.1;
minimize depth: 3*x^4 + 4*x^3 - 12*x^2;
