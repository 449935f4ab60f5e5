# The lowest eigenvector leaves the cone, and the way down lies on one of its faces.
# run: check --at start
# expect: second_order.verdict = fails
var x >= 0; var y >= 0; var z >= 0;
minimize f: x^2 + y^2 + z^2 + 20*x*y - 3*y*z;
