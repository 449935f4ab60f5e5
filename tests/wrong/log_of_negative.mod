param p {i in 1..3} := log(2 - i);
display p;
