param size;
data;
param sise := 3;
