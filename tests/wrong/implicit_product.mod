var x;
minimize f: 2x;
