# No direction enters all the rows, though no dependence on the bounds shows it alone.
# run: check --at start
# expect: mfcq.verdict = fails
# expect: mfcq.constraints = {up, down}
# expect: slater.constraints = {up, down}
var x >= 0; var y >= 0;
minimize f: x + y;
subject to up: x - 2*y <= 0;
subject to down: 2*y - x <= 0;
