# The slope is 0 on the right of the kink, where the steps arrive, and 5 on its left.
# run: solve
# expect: status = solved
# expect: objective = -10
var x >= -2, <= 3, := 1;
var y;
minimize f: if x >= 0 then x^2 else 5*y;
subject to tie: y = x;
