# The objective is positive, so it is not unbounded however long it keeps falling.
# run: solve
# expect: status = stalled
# expect: warnings has run away
var x >= 2;
minimize f: 1/log(x);
