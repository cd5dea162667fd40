data {
  int<lower=1> N;
  vector[N] y;
}
transformed data {
  vector[N] before = append_row(0, y[1:(N - 1)]);
}
parameters {
  real rho;
}
model {
  y ~ normal(rho * before, 1);
}
