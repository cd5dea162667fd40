data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
  array[N] int<lower=0, upper=1> cens;
}
parameters {
  real<lower=0> shape;
  real<lower=0> scale;
}
model {
  for (n in 1:N) {
    target += cens[n] ? weibull_lccdf(pos[n] | shape, scale) : weibull_lpdf(pos[n] | shape, scale);
  }
}
