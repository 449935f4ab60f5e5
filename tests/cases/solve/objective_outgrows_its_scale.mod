# run: solve
# expect: status = solved
# expect: variables.x = 80
var x >= 0, <= 80;
maximize f: exp(x);
