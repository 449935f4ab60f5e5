param d {i in 1..3} := i - 2; var x {1..3};
subject to c {i in 1..3}: x[i]/d[i] <= 1;
