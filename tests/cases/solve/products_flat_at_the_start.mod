# At 0 no variable changes a volume. Each box is best as a cube, whose squared diagonal is 3*i^(2/3).
# run: solve
# expect: status = solved
# expect: objective = 2700.97779
var side {1..80, 1..3};
minimize diagonals: sum {i in 1..80, k in 1..3} side[i,k]^2;
subject to volume {i in 1..80}: prod {k in 1..3} side[i,k] = i;
