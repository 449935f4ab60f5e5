Var x;
