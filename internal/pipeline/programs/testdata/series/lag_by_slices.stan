data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real rho;
}
model {
  y[2:N] ~ normal(rho * y[1:(N - 1)], 1);
}
