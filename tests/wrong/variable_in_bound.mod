var y;
var x <= y;
