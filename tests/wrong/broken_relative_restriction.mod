param low; param high > low;
data;
param low := 5; param high := 2;
