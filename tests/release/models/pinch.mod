# Only x = 0 is feasible, and the gradient of the row vanishes there.
var x;
minimize cost: x;
subject to pinch: x^2 <= 0;
