# This abs cannot become an epigraph: the model gains from making it large.
# run: solve
# expect: status = solved
# expect: objective = -3
# expect: warnings has not smooth
var x >= -1, <= 3, := 0.5;
minimize f: -abs(x);
