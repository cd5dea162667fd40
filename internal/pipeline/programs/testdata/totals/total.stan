data {
  int<lower=1> N;
  int<lower=0> total;
}
parameters {
  real<lower=0, upper=1> theta;
}
model {
  total ~ binomial(N + 100, theta);
}
