# The median of 301 numbers, with each deviation defined by an equation.
# run: solve
# expect: status = solved
# expect: variables.m = 151
var m := 20; var d {1..301};
minimize total: sum {i in 1..301} d[i];
subject to measure {i in 1..301}: d[i] = abs(m - i);
