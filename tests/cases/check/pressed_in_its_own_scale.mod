# The bound's multiplier is tiny beside the other variable's terms, but it holds the point at a global minimum.
# run: check
# expect: second_order.verdict = holds
# run: check --at start
# expect: second_order.verdict = holds
var stiff; var soft >= -2, <= 2, := 2;
minimize f: 1e9*stiff^2 - 1e-8*soft^2;
