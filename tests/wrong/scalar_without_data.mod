param n;
var x {1..n};
