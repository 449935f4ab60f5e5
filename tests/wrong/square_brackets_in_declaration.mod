var x[3];
