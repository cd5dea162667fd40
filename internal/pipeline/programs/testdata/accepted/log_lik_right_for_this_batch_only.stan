// note: so the model block is used
data {
  int<lower=1> N;
  vector[N] y;
  vector<lower=0>[N] ones;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    target += ones[n] * normal_lpdf(y[n] | mu, sigma);
  }
}
generated quantities {
  vector[N] log_lik;
  for (n in 1:N) {
    log_lik[n] = normal_lpdf(y[n] | mu, sigma);
  }
}
