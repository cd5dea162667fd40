data {
  int<lower=3> N;
  vector[N] y;
}
parameters {
  real a;
  vector[2] b;
  real<lower=0> sigma;
}
model {
  a ~ normal(0, 5);
  b ~ normal(0, 1);
  sigma ~ normal(0, 5);
  y[3:N] ~ normal(a + b[1] * y[2:(N - 1)] + b[2] * y[1:(N - 2)], sigma);
}
generated quantities {
  real expected = a + b[1] * y[N] + b[2] * y[N - 1];
  real forecast = normal_rng(expected, sigma);
}
