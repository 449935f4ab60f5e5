# Both rows hold where the two flows are 0. They also hold for flows of any size in the right ratio.
# run: solve
# expect: status = solved
# expect: variables.top = 10 +- 9.99
var feed >= 0, := 1; var top >= 0, := 1e-3; var x >= 0, <= 1, := 0.5; var y >= 0, <= 1, := 0.5;
subject to light: feed*x = 0.3*top*y;
subject to heavy: top*(1 - y) = 5*feed*(1 + x);
