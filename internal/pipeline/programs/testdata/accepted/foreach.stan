data {
  int<lower=1> N;
  array[N] real y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  for (value in y) {
    value ~ normal(mu, sigma);
  }
}
