# Without the proximal term, the paper's method swings between the bounds for ever.
var x >= -1, <= 1, := 0.5;
var y >= -2, <= 2, := -0.5;
minimize height: x^2 - y^2;
subject to same: x = y;
