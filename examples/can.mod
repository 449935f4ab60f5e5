# The can that holds a given volume with the least metal. It turns out as high as it is wide.
#
#     proxal solve examples/can.mod
#     proxal solve examples/can.mod --set volume=500

param volume > 0 default 330;    # cubic centimetres
param pi = 4*atan(1);

var radius >= 0.1, := 1;         # centimetres; `:=` gives the start
var height >= 0.1, := 1;

minimize metal: 2*pi*radius^2 + 2*pi*radius*height;

# Its dual is the metal that one more cubic centimetre would take.
subject to holds: pi*radius^2*height >= volume;
