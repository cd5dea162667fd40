data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
  real<lower=0> prior_scale;
}
parameters {
  real a;
  real b;
  real<lower=0> sigma;
}
model {
  a ~ normal(0, prior_scale);
  b ~ normal(0, prior_scale);
  sigma ~ exponential(1);
  y ~ normal(a + b * x, sigma);
}
