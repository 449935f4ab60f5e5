proxal 0.1.0: solved: cost = 34
7 iterations of auto

Options
3
1
1
0
2
2
3
3
0.0
8.0
4.0
2.0
1.0
objno 0 0
suffix 4 3 3 0 0
rc
0 0.0
1 0.0
2 2.0
suffix 4 3 13 0 0
ipopt_zL_out
0 0.0
1 0.0
2 2.0
suffix 4 3 13 0 0
ipopt_zU_out
0 0.0
1 0.0
2 0.0
