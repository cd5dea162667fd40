// Counts whose log rate is a line in a predictor of the group, plus a normal effect. The likelihood is
// not conjugate.
data {
  int<lower=1> K;
  array[K] int<lower=0> y;
  vector[K] x;
}
parameters {
  real slope;
  real<lower=0> tau;
  vector[K] raw;
}
transformed parameters {
  vector[K] log_rate = slope * x + tau * raw;
}
model {
  slope ~ normal(0, 1);
  tau ~ lognormal(0, 0.5);
  raw ~ std_normal();
  y ~ poisson_log(log_rate);
}
