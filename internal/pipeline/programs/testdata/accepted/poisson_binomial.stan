// stanc: embedded
data {
  int<lower=1> N;
  array[N] int k;
  vector[N] x;
}
parameters {
  real a;
}
model {
  a ~ std_normal();
  for (n in 1:N) k[n] ~ poisson_binomial(inv_logit([a, x[n], a * x[n]]'));
}
