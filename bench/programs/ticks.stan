// TICKS ~ YEAR + HEIGHT + (1 | LOCATION / BROOD), negative binomial
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=1> B;
  int<lower=1> P;
  array[N] int<lower=1, upper=B> brood;
  array[N] int<lower=1, upper=P> place;
  matrix[N, K] X;
  array[N] int<lower=0> y;
}
parameters {
  real alpha;
  vector[K] beta;
  real<lower=0> shape;
  real<lower=0> tau_brood;
  real<lower=0> tau_place;
  vector[B] z_brood;
  vector[P] z_place;
}
model {
  alpha ~ student_t(3, 0.7, 2.5);
  beta ~ normal(0, 2.5);
  shape ~ inv_gamma(0.4, 0.3);
  tau_brood ~ student_t(3, 0, 2.5);
  tau_place ~ student_t(3, 0, 2.5);
  z_brood ~ std_normal();
  z_place ~ std_normal();
  y ~ neg_binomial_2_log(alpha + X * beta + tau_brood * z_brood[brood] + tau_place * z_place[place], shape);
}
