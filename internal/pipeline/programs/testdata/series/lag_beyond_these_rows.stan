// note: the series is kept whole
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real rho;
}
model {
  rho ~ normal(0, 1);
  for (n in 1:N) {
    y[n] ~ normal(n > 500 ? mu + rho * y[n - 500] : mu, 1);
  }
}
