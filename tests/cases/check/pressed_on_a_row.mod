# The start is a global minimum. The row's multiplier is tiny beside the stiff term, and leaving the row costs.
# run: check --at start
# expect: second_order.verdict = holds
var stiff; var u := 0.5; var v := 0.5;
minimize f: 1e9*stiff^2 - 1e-8*(u + v)^2;
subject to band: -1 <= u + v <= 1;
