# The slope in y is far within the tolerance, and never ends.
# run: solve
# expect: status = unbounded
var x >= 0;
var y >= 0;
minimize f: x - 1e-8*y;
subject to cover: x + y >= 1;
