# run: check --at start
# expect: feasible.verdict = holds
# expect: licq.verdict = not_applicable
# expect: second_order.verdict = not_applicable
var x >= 0; var y;
minimize f: y^2;
subject to link: y = log(x);
