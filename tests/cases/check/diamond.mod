# run: check --at start
# expect: compact.verdict = holds
var x; var y;
minimize f: x*y;
subject to sum_range: -1 <= x + y <= 1;
subject to difference_range: -1 <= x - y <= 1;
