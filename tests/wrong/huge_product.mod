param p := sum {i in 1..1e6, j in 1..1e6} i*j;
display p;
