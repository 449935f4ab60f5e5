var x {i in 1..3;
