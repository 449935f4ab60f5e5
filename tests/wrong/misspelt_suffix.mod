var x;
display x.dula;
