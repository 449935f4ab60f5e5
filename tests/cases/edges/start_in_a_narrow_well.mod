# The start lies in a well that is deeper than the wide one.
# run: solve
# expect: status = solved
# expect: objective = -2 +- 0.01
var x >= 0, <= 100, := 0.001;
minimize f: -2*exp(-(x/0.005)^2) - exp(-((x - 3)/2)^2)*0.001;
