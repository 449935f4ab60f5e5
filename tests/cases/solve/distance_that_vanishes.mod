# The heaviest town wins: the best site is on it, where its distance has a kink.
# run: solve
# expect: status = solved
# expect: objective = 7
# expect: variables.x = 0
var x := 2;
var y := 1;
minimize f: 3*norm {k in 1..2} (if k = 1 then x else y) + sqrt((x - 3)^2 + y^2) + sqrt(x^2 + (y - 4)^2);
