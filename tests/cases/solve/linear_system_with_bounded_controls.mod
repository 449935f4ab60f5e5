# The states are free and far from their start. With no bound met, the least effort that brings a unit mass from rest at
# a distance d to rest at 0 in a time t is 12 d^2 / t^3.
# run: solve --max-iter 25
# expect: status = solved
# expect: objective = 12 +- 0.001
param n = 2000; param t = 100; param h = t/n; param d = 1000;
var place {0..n}; var speed {0..n}; var push {1..n} >= -1, <= 1;
minimize effort: sum {i in 1..n} h*push[i]^2;
subject to move {i in 1..n}: place[i] = place[i-1] + h*(speed[i] + speed[i-1])/2;
subject to gain {i in 1..n}: speed[i] = speed[i-1] + h*push[i];
fix place[0] := d; fix speed[0] := 0; fix place[n] := 0; fix speed[n] := 0;
