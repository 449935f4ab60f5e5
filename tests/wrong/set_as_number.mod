set S := 1..3;
param p := S + 1;
display p;
