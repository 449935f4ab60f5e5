# run: check
# expect: class = free
# expect: lipschitz.verdict = fails
# expect: slater.verdict = holds
# expect: second_order.verdict = holds
var x := -1.2; var y := 1;
minimize f: 100*(y - x^2)^2 + (1 - x)^2;
