# Four gradients in a plane, no two of them parallel: every subset keeps its rank.
# run: check --at start
# expect: licq.verdict = fails
# expect: mfcq.verdict = holds
# expect: crcq.verdict = holds
# expect: theorem.verdict = holds
var x := 0.6; var y := 0.8;
maximize f: x + y;
subject to ball: x^2 + y^2 <= 1;
subject to right: x <= 0.6;
subject to top: y <= 0.8;
subject to corner: x + y <= 1.4;
