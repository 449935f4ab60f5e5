param A {1..2, 1..2} default 1;
display A^2;
