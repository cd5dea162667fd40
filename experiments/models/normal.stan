// The paper's normal model, with a flat prior on mu and log sigma.
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real log_sigma;
}
model {
  y ~ normal(mu, exp(log_sigma));
}
