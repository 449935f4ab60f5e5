# Both members are at least 1.
# run: solve
# expect: status = locally_infeasible
var x >= 1; var y >= 1;
minimize f: x + y;
subject to pair: x >= 0 complements y >= 0;
