# By symmetry the nearest point is the origin.
# run: solve --method sprox-alm --max-iter 0
# expect: variables.x = 0 +- 1e-5
var x := 2000; var y := 2000; var z := 2000;
maximize f: x + y + z;
subject to room: exp(x) + exp(y) + exp(z) <= 3;
