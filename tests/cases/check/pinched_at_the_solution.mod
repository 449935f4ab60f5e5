# run: check
# expect: slater.constraints = {pinch}
# expect: licq.verdict = fails
# expect: crcq.verdict = fails
var x := 3;
minimize f: (x - 2)^2;
subject to pinch: (x - 1)^2 <= 0;
