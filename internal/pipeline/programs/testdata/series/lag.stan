data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real rho;
}
model {
  for (n in 2:N) {
    y[n] ~ normal(rho * y[n - 1], 1);
  }
}
