# run: solve
# expect: status = solved
# expect: objective = 2
# expect: variables.x = 2 +- 1e-9
var x;
maximize f: min(x, 6 - 2*x, 5);
