# A chain of rigid links hangs between two hooks. Its shape has the least potential energy.
#
#     proxal solve examples/chain.mod --set links=2000

param links default 40;
param length default 3;
param span default 2;

# The joints start on a parabola. `fix` below nails the two ends to the hooks.
var x {i in 0..links} := span*i/links;
var y {i in 0..links} := -4*(i/links)*(1 - i/links);

minimize energy: length/links * sum {i in 1..links} (y[i-1] + y[i])/2;

# Equalities that are not linear: outside the theorem's class, but `auto` takes them.
subject to rigid {i in 1..links}: sqrt((x[i] - x[i-1])^2 + (y[i] - y[i-1])^2) = length/links;

fix {i in {0, links}} x[i];
fix {i in {0, links}} y[i];
