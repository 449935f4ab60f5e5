# The solver ends only near the one feasible point, where the gradients are not yet parallel.
# run: check
# expect: slater_refined.constraints = {left, right}
# expect: active = {left, right}
# expect: licq.verdict = fails
# expect: mfcq.verdict = fails
# expect: crcq.verdict = fails
var x := 3; var y := 1;
minimize f: y;
subject to left: (x + 1)^2 + y^2 <= 1;
subject to right: (x - 1)^2 + y^2 <= 1;
