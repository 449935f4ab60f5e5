var x;
subject to c: x <= 0 or x >= 1;
