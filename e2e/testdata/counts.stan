data {
  int<lower=1> N;
  array[N] int<lower=0> y;
  vector[N] x;
  vector[N] treated;
  vector<lower=0>[N] exposure;
}
parameters {
  real alpha;
  vector[2] beta;
  real<lower=0> phi;
}
model {
  alpha ~ normal(0, 5);
  beta ~ normal(0, 2.5);
  phi ~ exponential(0.5);
  y ~ neg_binomial_2_log(log(exposure) + alpha + beta[1] * x + beta[2] * treated, phi);
}
