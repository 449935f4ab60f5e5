# Steps are enormous, but a row ends the ray.
# run: solve
# expect: status = solved
# expect: objective = 1e12
var x >= 0;
var y >= 0;
maximize f: x;
subject to budget: 1e-12*x + y <= 1;
