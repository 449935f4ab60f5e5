# A row, and no bound, keeps the logarithm's argument positive.
# run: check
# expect: lipschitz.verdict = holds
var x >= 0, <= 2, := 1; var y >= 0, <= 2, := 1;
minimize f: log(5 - 2*x - 2*y) + x^2;
subject to away: x + y <= 2.4;
