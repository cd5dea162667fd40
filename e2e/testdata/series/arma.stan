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
