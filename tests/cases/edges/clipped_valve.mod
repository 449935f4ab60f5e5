# A valve that saturates. Opening it further only costs.
# run: solve
# expect: status = solved
# expect: variables.u = 2
var u := 5; var flow;
maximize gain: 3*flow - u;
subject to valve: flow = min(2, max(0, u));
