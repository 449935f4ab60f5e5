% a comment
var x;
