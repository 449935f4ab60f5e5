# The objective climbs through 87 decades to a row.
# run: solve
# expect: status = solved
# expect: variables.x = 100
var x; var y >= 0;
maximize f: exp(2*x - y);
subject to room: x + y <= 100;
