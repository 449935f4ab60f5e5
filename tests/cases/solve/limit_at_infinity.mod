# x runs away, but the objective has a limit, so the model is not unbounded.
# run: solve
# expect: status = solved
# expect: objective = 1
var x >= 1;
minimize f: 1 + 1/x;
