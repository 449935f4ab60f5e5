var x <= 1;
var y <= 2;
minimize cost: x^2 + y^2;
subject to total: x + y >= 5;
