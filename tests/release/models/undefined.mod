var x <= 1;
minimize cost: log(x - 2);
subject to root: sqrt(x - 2) <= 1;
