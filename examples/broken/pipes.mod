# The flows through three pipes that lose the least pressure, with a balance at every junction.
var direct >= 0, <= 20;
var upper >= 0, <= 20;
var lower >= 0, <= 20;
minimize loss: 4*direct^3 + upper^3 + 2*lower^3;
subject to source: direct + upper = 10;
subject to middle: upper - lower = 0;
subject to sink: direct + lower = 10;
