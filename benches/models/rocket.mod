# A sounding rocket in SI units: the thrust that takes it highest, by the trapezoidal rule.
param n default 4000;    # steps
param full = 500;
param empty = 200;
param exhaust = 2200;
param gravity = 9.81;

var duration >= 20, <= 400, := 150;
var height {k in 0..n} >= 0, := 6e4*k/n;
var speed {k in 0..n} >= 0, := 2400*k/n*(1 - k/n);
var mass {k in 0..n} >= empty, <= full, := full - (full - empty)*k/n;
var thrust {0..n} >= 0, <= 20000, := 5000;
var acceleration {k in 0..n} = (thrust[k] - 0.06*speed[k]^2*exp(-height[k]/8000))/mass[k] - gravity;

maximize summit: height[n];
subject to on_ground: height[0] = 0;
subject to at_rest: speed[0] = 0;
subject to fuelled: mass[0] = full;
subject to climb {k in 1..n}: height[k] - height[k-1] = duration/n*(speed[k] + speed[k-1])/2;
subject to push {k in 1..n}: speed[k] - speed[k-1] = duration/n*(acceleration[k] + acceleration[k-1])/2;
subject to burn {k in 1..n}: mass[k-1] - mass[k] = duration/n*(thrust[k] + thrust[k-1])/(2*exhaust);
