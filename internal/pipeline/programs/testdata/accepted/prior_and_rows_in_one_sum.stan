data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  target += normal_lupdf(mu | 0, 5) + normal_lupdf(y | mu, sigma) - sigma;
}
