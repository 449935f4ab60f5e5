param supply {i in 1..2} := 3*i;
check {i in 1..2}: supply[i] <= 5;
