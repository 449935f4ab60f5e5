g3 1 1 0	# written by proxal
 3 2 1 0 1	# variables, constraints, objectives, ranges, equalities
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints
 1 2 1	# nonlinear variables in constraints, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# integer variables
 4 3	# nonzeros in the Jacobian, the gradient
 6 16	# longest names of constraints, variables
 0 0 0 0 0	# defined variables
C0
o5
v0
n2.0
C1
n0.0
O0 0
o0
o5
v0
n2.0
o2
n2.0
o5
v1
n2.0
x3
0 1.0
1 1.0
2 2.0
r
1 81.0
4 7.0
b
0 0.0 10.0
0 0.0 10.0
0 1.0 10.0
k2
2
3
J0 1
0 0.0
J1 3
0 1.0
1 1.0
2 1.0
G0 3
0 0.0
1 0.0
2 10.0
