# A continuous tariff in three branches, least at the second joint.
# run: solve
# expect: status = solved
# expect: variables.x = 5
var x := 0;
minimize cost: if x < 2 then 10 - 3*x else if x >= 2 and x < 5 then 6 - x else 2*x - 9;
