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
  y2 ~ normal(mu, 1);
}
generated quantities {
  vector[N] log_lik;
  for (n in 1:N) {
    log_lik[n] = normal_lpdf(y[n] | mu, sigma);
  }
}
