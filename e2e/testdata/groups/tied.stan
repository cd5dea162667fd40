// Effects measured from their mean, which ties the schools together.
data {
  int<lower=1> J;
  vector[J] y;
  vector<lower=0>[J] sigma;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] raw;
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  raw ~ normal(0, tau);
  y ~ normal(raw - mean(raw), sigma);
}
