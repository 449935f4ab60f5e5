# Himmelblau's function has four wells. A disc and a line cut into them, which leaves several local solutions.
#
#     proxal solve examples/wells.mod --starts 40
#     proxal solve examples/wells.mod --plot wells.svg

var x >= -5, <= 5, := 0.5;
var y >= -5, <= 5, := -1;

minimize depth: (x^2 + y - 11)^2 + (x + y^2 - 7)^2;

subject to disc: x^2 + y^2 <= 16;
subject to line: x + y <= 4;
