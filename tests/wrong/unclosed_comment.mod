var x; /* the variable
minimize f: x^2;
