# The system on which ADMM with three blocks diverges (Chen, He, Ye and Yuan). Its only solution is 0.
# The columns have length 1, so with --p 0 --gamma 1 --alpha 1 --step 1 each block's step is its exact minimization:
# that is the classical ADMM.
#
#     proxal solve examples/three_blocks.mod --method sprox-admm

param M {i in 1..3, j in 1..3} = if i + j > 4 then 2 else 1;
param A {i in 1..3, j in 1..3} = M[i,j] / sqrt(sum {k in 1..3} M[k,j]^2);

var x {1..3} >= -1e6, <= 1e6, := 1;
subject to system: A*x = 0;
