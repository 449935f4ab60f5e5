var x;
min f: x^2;
