set N := 1..3; set A within N cross N;
data;
set A := (1,2) (2,4);
