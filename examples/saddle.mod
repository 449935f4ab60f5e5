# A saddle cut by one equality. Without the smoothed proximal term, the method of multipliers circles for ever.
#
#     proxal solve examples/saddle.mod --method sprox-alm

var x >= -1, <= 1, := 0.5;
var y >= -2, <= 2, := -0.5;
minimize height: x^2 - y^2;
subject to same: x = y;
