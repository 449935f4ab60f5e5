var x {1..2};
minimize f: x^2;
