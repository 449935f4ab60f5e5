# A dense indefinite quadratic on a ball that equalities cut. The ball is squared, since other solvers fail at norm(0).
param n default 500;
param m = n div 25;
param draw {1..n, 1..n} = Normal01();
param Q {i in 1..n, j in 1..n} = (draw[i,j] + draw[j,i])/2;
param r {1..n} = Normal01();
param A {1..m, 1..n} = Normal01();
param inside {1..n} = Normal01()/sqrt(n);

var x {1..n};

minimize cost: 0.5*quad(x, Q) + dot(r, x);
subject to balance: A*x = A*inside;
subject to ball: sumsq(x) <= 25;
