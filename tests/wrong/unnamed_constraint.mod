var x;
subject to x >= 1;
