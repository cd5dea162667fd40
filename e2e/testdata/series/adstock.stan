// Sales that follow past spending, with a trend and a weekend.
data {
  int<lower=1> N;
  vector[N] spend;
  array[N] int<lower=0> y;
}
parameters {
  real a;
  real b;
  real trend;
  real weekend;
  real<lower=0, upper=1> decay;
}
model {
  real stock = 0;
  [a, b, trend, weekend] ~ normal(0, 1);
  for (t in 1:N) {
    stock = spend[t] + decay * stock;
    y[t] ~ poisson_log(a + b * stock + trend * t / 10000.0 + weekend * (t % 7 < 2));
  }
}
