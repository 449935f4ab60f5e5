# A relay within radio range of two stations, as near to a village as it can be.
param reach default 5;

var east;
var north;
minimize distance: (east - 5)^2 + (north - 4)^2;
subject to west_link: east^2 + north^2 <= reach^2;
subject to east_link: (east - 10)^2 + north^2 <= reach^2;
