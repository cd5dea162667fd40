data {
  int<lower=1> N;
  int<lower=1> J;
  array[N] int<lower=1, upper=J> g;
  vector[N] x;
  array[N] int<lower=0, upper=1> y;
}
parameters {
  real a;
  real b;
  real<lower=0> tau;
  vector[J] z;
}
model {
  a ~ normal(0, 2);
  b ~ normal(0, 2);
  tau ~ normal(0, 2);
  z ~ std_normal();
  y ~ bernoulli_logit(a + b * x + tau * z[g]);
}
