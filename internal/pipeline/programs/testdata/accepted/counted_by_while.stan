data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  int n = 1;
  while (n <= N) {
    y[n] ~ normal(mu, sigma);
    n += 1;
  }
}
