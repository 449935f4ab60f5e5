# The experiment of Zhang, Pu and Luo: an indefinite quadratic on a ball that equalities cut, with random data.
#
#     proxal solve examples/ball_qp.mod --set n=1000
#     proxal solve examples/ball_qp.mod --method sprox-alm --seed 2 --plot

param n default 50;
param m default 20;
param radius > 0 default Uniform(1, 10);

param G {1..n, 1..n} = Normal01();
param Q {i in 1..n, j in 1..n} = (G[i,j] + G[j,i])/2;
param r {1..n} = Normal01();
param A {1..m, 1..n} = Normal01();

# The equalities pass through a point inside the ball, so Slater's condition holds.
param direction {1..n} = Normal01();
param scale = 0.5*radius/norm(direction);
param b {i in 1..m} = scale * sum {j in 1..n} A[i,j]*direction[j];

# A name without subscripts is a vector or a matrix.
var x {1..n};
minimize cost: 0.5*quad(x, Q) + dot(r, x);
subject to balance: A*x = b;
subject to ball: norm(x) <= radius;
