# The diamond lies inside the hole of the ring, which neither convexity nor intervals show.
var x := 0.3;
var y := 0.1;
subject to ring: x^2 + y^2 >= 4;
subject to rising: -1 <= x - y <= 1;
subject to falling: -1 <= x + y <= 1;
