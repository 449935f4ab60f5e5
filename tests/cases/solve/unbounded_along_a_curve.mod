# run: solve
# expect: status = unbounded
var x;
var y;
minimize f: -y;
subject to parabola: y <= x^2;
