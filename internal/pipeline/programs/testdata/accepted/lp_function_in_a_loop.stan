functions {
  void observe_lp(real y, int cens, real mu, real sigma) {
    if (cens) {
      target += logistic_lccdf(y | mu, sigma);
    } else {
      y ~ logistic(mu, sigma);
    }
  }
}
data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=0, upper=1> cens;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    observe_lp(y[n], cens[n], mu, sigma);
  }
}
