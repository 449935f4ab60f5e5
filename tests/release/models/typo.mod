param price := 2;
var x >= 0;
minimize cost: pirce*x;
