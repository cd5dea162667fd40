data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  target += normal_lpdf(pos | mu, sigma) - N * normal_lccdf(0 | mu, sigma);
}
