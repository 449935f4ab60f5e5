var x;
display x > out.txt;
