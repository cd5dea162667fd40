data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=0> k;
  array[N] int<lower=0, upper=1> cens;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    int left = k[n];
    real m = mu;
    if (cens[n]) {
      continue;
    }
    while (left > 0) {
      m *= 0.9;
      left -= 1;
    }
    y[n] ~ normal(m, sigma);
  }
}
