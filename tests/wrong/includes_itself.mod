include includes_itself.mod;
