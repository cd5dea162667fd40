data {
  int<lower=1> N;
  array[N] real y;
}
parameters {
  real mu;
  real<lower=-1, upper=1> phi;
  real<lower=-1, upper=1> theta;
  real<lower=0> sigma;
}
model {
  real shock = 0;
  real before = mu;
  mu ~ normal(0, 5);
  sigma ~ normal(0, 5);
  for (t in 1:N) {
    shock = y[t] - mu - phi * (before - mu) - theta * shock;
    shock ~ normal(0, sigma);
    before = y[t];
  }
}
generated quantities {
  real expected = mu;
  for (t in 1:N) {
    expected = mu + phi * (y[t] - mu) + theta * (y[t] - expected);
  }
  real forecast = normal_rng(expected, sigma);
}
