var x {1..2, 1..2};
minimize f: x[1];
