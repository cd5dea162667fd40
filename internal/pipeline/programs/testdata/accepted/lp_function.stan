functions {
  void observe_lp(vector y, real mu, real sigma) {
    y ~ normal(mu, sigma);
    target += -0.1 * y * sigma;
  }
}
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  observe_lp(y, mu, sigma);
}
