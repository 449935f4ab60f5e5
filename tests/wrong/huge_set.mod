param p := sum {i in 1..1e13} i;
display p;
