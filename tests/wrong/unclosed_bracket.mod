var x {1..2};
minimize f: x[1 + x[2];
