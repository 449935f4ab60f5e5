# The way down leaves a bound that the objective does not press on.
# run: check --at start
# expect: second_order.verdict = fails
var u >= 0, := 0; var v := 2;
minimize f: v;
subject to arc: u^2 + v^2 = 4;
