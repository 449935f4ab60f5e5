param n := 2;
let n := 3;
