// explain: M = 8: nothing but their number
data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] y;
  real U;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  y ~ normal(mu, sigma);
  target += M * logistic_lccdf(U | mu, sigma);
}
