param a {i in 1..2} := a[3 - i];
display a;
