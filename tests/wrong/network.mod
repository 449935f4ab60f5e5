set C; node Balance {C}: net_in = 0;
