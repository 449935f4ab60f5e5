set T ordered := {'a','b'}; var x {T};
subject to c {t in T}: x[next(t)] >= x[t];
