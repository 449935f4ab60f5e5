param n integer := 2.5;
