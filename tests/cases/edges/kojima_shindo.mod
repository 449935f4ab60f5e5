# A nonlinear complementarity problem with a degenerate solution.
# run: solve
# expect: status = solved
var x {1..4};
s.t. a: 0 <= x[1] complements 3*x[1]^2 + 2*x[1]*x[2] + 2*x[2]^2 + x[3] + 3*x[4] >= 6;
s.t. b: 0 <= x[2] complements 2*x[1]^2 + x[1] + x[2]^2 + 10*x[3] + 2*x[4] >= 2;
s.t. c: 0 <= x[3] complements 3*x[1]^2 + x[1]*x[2] + 2*x[2]^2 + 2*x[3] + 9*x[4] >= 9;
s.t. d: 0 <= x[4] complements x[1]^2 + 3*x[2]^2 + 2*x[3] + 3*x[4] >= 3;
