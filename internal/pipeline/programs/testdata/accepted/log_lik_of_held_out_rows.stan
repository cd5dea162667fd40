// note: so the model block is used
data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] y;
  vector[M] y2;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  y ~ normal(mu, sigma);
}
generated quantities {
  vector[M] log_lik;
  for (m in 1:M) {
    log_lik[m] = normal_lpdf(y2[m] | mu, sigma);
  }
}
