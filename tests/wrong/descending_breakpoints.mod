var x;
minimize f: <<2, 1; 1, 2, 3>> x;
