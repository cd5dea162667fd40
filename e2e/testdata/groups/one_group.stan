// The paper's normal model with a hyperprior on the mean. log_sigma has a flat prior.
data {
  int<lower=2> N;
  vector[N] y;
}
parameters {
  real nu;
  real log_tau;
  real mu;
  real log_sigma;
}
model {
  nu ~ normal(0, 1);
  log_tau ~ normal(0, 1);
  mu ~ normal(nu, exp(log_tau));
  y ~ normal(mu, exp(log_sigma));
}
