// Counts over an exposure, with gamma rates.
data {
  int<lower=1> K;
  array[K] int<lower=0> y;
  vector<lower=0>[K] t;
}
parameters {
  real<lower=0> shape;
  real<lower=0> rate;
  vector<lower=0>[K] lambda;
}
model {
  shape ~ lognormal(0, 1);
  rate ~ lognormal(0, 1);
  lambda ~ gamma(shape, rate);
  y ~ poisson(lambda .* t);
}
