set A dimen 2;
var x {a in A};
