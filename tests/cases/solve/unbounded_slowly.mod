# The gradient falls below any tolerance, and the objective still has no limit.
# run: solve
# expect: status = unbounded
var x >= 1;
maximize f: log(x);
