// Eight schools, with the population written out.
data {
  int<lower=1> J;
  vector[J] y;
  vector<lower=0>[J] sigma;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] theta;
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  target += -0.5 * dot_self((theta - mu) / tau) - J * log(tau);
  y ~ normal(theta, sigma);
}
