// explain: N = 30: y
// explain: M = 8: y2
data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] y;
  vector[M] y2;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  y ~ normal(mu, sigma);
  target += normal_lccdf(y2 | mu, sigma);
}
