# Only the row's curvature shows that this stationary point is a maximum.
# run: check --at start
# expect: second_order.verdict = fails
# run: check
# expect: second_order.verdict = holds
var x := 0; var y := 1;
minimize f: y;
subject to circle: x^2 + y^2 = 1;
