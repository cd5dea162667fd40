// Radon in Minnesota homes: an intercept for each county, with a shared slope and noise.
data {
  int<lower=1> N;
  int<lower=1> J;
  array[N] int<lower=1, upper=J> county;
  vector[N] first_floor;
  vector[N] log_radon;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector<offset=mu, multiplier=tau>[J] alpha;
  real beta;
  real<lower=0> sigma;
}
model {
  mu ~ normal(0, 5);
  tau ~ normal(0, 1);
  alpha ~ normal(mu, tau);
  beta ~ normal(0, 5);
  sigma ~ normal(0, 1);
  log_radon ~ normal(alpha[county] + beta * first_floor, sigma);
}
