# Concave trading costs under a cap on risk, with a dense covariance from ten factors.
param n default 500;
param exposure {1..n, 1..10} = Normal(0.03, 0.05);
param own_risk {1..n} = Uniform(0.01, 0.06);
param covariance {i in 1..n, j in 1..n} = sum {f in 1..10} exposure[i,f]*exposure[j,f] + (if i = j then own_risk[i]);
param gain {i in 1..n} = 0.2*sum {f in 1..10} exposure[i,f] + Uniform(0, 0.04);
param risk_cap = sum(covariance)/n^2;

var weight {1..n} >= 0, <= 20/n, := 1/n;

maximize net: dot(gain, weight) - sum {i in 1..n} 0.02/n*log(1 + n*weight[i]);
subject to invested: sum(weight) = 1;
subject to risk: quad(weight, covariance) <= risk_cap;
