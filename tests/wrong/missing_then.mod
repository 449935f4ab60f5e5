param p := if 1 > 0 2 else 3;
