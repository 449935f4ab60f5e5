# Fit an exponential decay to readings of which two are wrong. Cauchy's loss is not convex: it gives up on a reading
# that is far off, where least squares would bend the curve toward it.
#
#     proxal solve examples/decay.mod
#     proxal solve examples/decay.mod --set noise=1000      nearly least squares

set HOURS = 0..11;
param reading {HOURS};
load reading from "decay.csv";    # beside this file; --load reading=FILE takes another

param noise > 0 default 0.5;

var amount >= 0, := 50;
var rate >= 0, := 1;
var miss {t in HOURS} = amount*exp(-rate*t) - reading[t];    # a name for an expression, not a new variable

minimize loss: noise^2 * sum {t in HOURS} log(1 + (miss[t]/noise)^2);
