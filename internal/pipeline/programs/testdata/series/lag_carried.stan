data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real rho;
}
model {
  real before = 0;
  for (n in 1:N) {
    y[n] ~ normal(rho * before, 1);
    before = y[n];
  }
}
