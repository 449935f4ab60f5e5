var x;
minimise f: x^2;
