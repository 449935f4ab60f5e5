# Every gap is 0 at the start, and only ascending values make all of them positive.
# run: solve
# expect: status = solved
# expect: variables.t[10] = 0.5
var t {0..20};
maximize f: sum {i in 1..20} log(t[i] - t[i-1]);
subject to first: t[0] + t[20] = 1;
subject to last: t[20] - t[0] = 1;
