var x {1..2};
minimize f: x[x[1]];
