# All three qualifications hold on the rim, but the solver's point is several radii from it.
# run: check
# expect: slater.verdict = holds
# expect: licq.verdict = unknown
# expect: mfcq.verdict = unknown
# expect: crcq.verdict = unknown
var u; var v;
minimize f: v;
subject to speck: u^2 + v^2 <= 1e-12;
