data {
  int<lower=1> N;
  array[N] int<lower=0> k;
  int<lower=0> total;
}
parameters {
  real<lower=0> lambda;
}
model {
  total ~ poisson(10 * lambda);
  k ~ poisson(lambda);
}
