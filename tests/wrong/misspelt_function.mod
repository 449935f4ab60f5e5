var x;
minimize f: sqr(x) + 1;
