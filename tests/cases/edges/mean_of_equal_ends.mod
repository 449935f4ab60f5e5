# The start has equal ends, and so has the solution.
# run: solve
# expect: status = solved
# expect: variables.area = 5
var hot := 80; var cold := 40; var area := 1;
subject to gives: 100 = 2*(100 - hot) + 40;
subject to takes: cold = 50;
subject to passes: 200 = 2*area*((70 - cold) - (hot - 50))/(log(70 - cold) - log(hot - 50));
