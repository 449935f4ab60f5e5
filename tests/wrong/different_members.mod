var x {1..2}; param c {0..1} default 1;
minimize f: dot(c, x);
