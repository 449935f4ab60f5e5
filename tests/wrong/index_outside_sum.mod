var x {1..2}; param c {1..2} default 1;
minimize f: sum {i in 1..2} x[i] + c[i];
