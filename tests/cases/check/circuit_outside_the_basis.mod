# Five gradients have rank 3 everywhere. Only one triple is dependent here and not nearby.
# run: check --at start
# expect: mfcq.verdict = holds
# expect: crcq.verdict = fails
# expect: crcq.constraints = {a, flat, bent}
var x; var y; var z;
minimize f: x + y + z;
subject to a: x >= 0;
subject to b: y >= 0;
subject to c: z >= 0;
subject to flat: x + y + z >= 0;
subject to bent: 2*x + y + z - y^2 >= 0;
