data {
  int<lower=1> N;
  array[N] int<lower=0, upper=1> b;
}
parameters {
  real<lower=0, upper=1> theta;
}
model {
  sum(b) ~ binomial(N, theta);
}
