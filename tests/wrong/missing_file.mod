include nowhere.mod;
