data {
  int<lower=1> N;
  array[N] int<lower=0> k;
}
transformed data {
  int zeros = 0;
  for (n in 1:N) {
    zeros += k[n] == 0;
  }
}
parameters {
  real<lower=0, upper=1> theta;
  real<lower=0> lambda;
}
model {
  target += zeros * log_sum_exp(log(theta), log1m(theta) - lambda);
  target += (N - zeros) * log1m(theta);
  for (n in 1:N) {
    if (k[n] > 0) {
      target += poisson_lpmf(k[n] | lambda);
    }
  }
}
