# The arcsine is greatest at the end of its domain.
# run: solve
# expect: status = solved
# expect: variables.x = 0.5
var x := 0.1;
maximize angle: asin(2*x);
