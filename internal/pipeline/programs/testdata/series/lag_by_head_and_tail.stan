data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real rho;
}
model {
  tail(y, N - 1) ~ normal(rho * head(y, N - 1), 1);
}
