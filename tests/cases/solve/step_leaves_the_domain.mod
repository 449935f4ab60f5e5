# The first Newton step from 10 lands at -80.
# run: solve
# expect: status = solved
# expect: variables.x = 1
var x := 10;
minimize f: x - log(x);
