data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
  vector[M] unseen;
}
model {
  y ~ normal(mu, sigma);
  unseen ~ normal(mu, sigma);
}
