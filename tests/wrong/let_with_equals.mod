param n;
let n = 3;
