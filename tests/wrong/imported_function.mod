function myfunc;
