# A saddle cut by one equality. With --p 0, which drops the smoothed proximal term, this run oscillates for ever.
#
#     proxal solve examples/saddle.mod --method sprox-alm --gamma 1

var x >= -1, <= 1, := 0.5;
var y >= -2, <= 2, := -0.5;
minimize height: x^2 - y^2;
subject to same: x = y;
