// Eight schools, with the mean outside the population.
data {
  int<lower=1> J;
  vector[J] y;
  vector<lower=0>[J] sigma;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] u;
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  u ~ normal(0, tau);
  y ~ normal(mu + u, sigma);
}
