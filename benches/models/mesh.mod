# A soap film on a bent square frame, pushed up by a dome, on a mesh of triangles.
param n default 10000;    # about this many nodes
param side = round(sqrt(n));
param dome {i in 0..side, j in 0..side} = 0.6 - 8*((i/side - 0.4)^2 + (j/side - 0.5)^2);
param frame {i in 0..side, j in 0..side} = 0.3*sin(3*i/side)*cos(4*j/side);

var film {i in 0..side, j in 0..side} >= dome[i,j], := max(dome[i,j], frame[i,j]);

minimize area: sum {i in 1..side, j in 1..side, k in 0..1}
    sqrt(1 + side^2*((film[i,j-k] - film[i-1,j-k])^2 + (film[i-k,j] - film[i-k,j-1])^2))/(2*side^2);
subject to held {i in 0..side, j in 0..side: i mod side = 0 or j mod side = 0}: film[i,j] = frame[i,j];
