# A concave objective on a box: stopping each step at the first bound would take hundreds.
# run: solve --max-iter 40
# expect: status = solved
# expect: variables.x[400] = 401 +- 0
var x {i in 1..400} >= 0, <= 1 + i, := 0.5;
maximize f: sum {i in 1..400} x[i]^2;
