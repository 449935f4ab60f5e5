# All three qualifications hold on the rim, however small the disc is.
# run: check
# expect: slater.verdict = holds
# expect: licq.verdict = holds
# expect: mfcq.verdict = holds
# expect: crcq.verdict = holds
var u; var v;
minimize f: v;
subject to speck: u^2 + v^2 <= 1e-12;
