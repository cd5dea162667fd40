data {
  int<lower=1> N;
  vector[N] y;
  array[N] int<lower=0, upper=1> late;
}
parameters {
  real mu;
}
model {
  for (n in 1:N) {
    y[n] ~ normal(mu, 1 + late[n]);
  }
}
generated quantities {
  vector[N] log_lik;
  for (n in 1:N) {
    log_lik[n] = normal_lpdf(y[n] | mu, 1 + 2 * late[n]);
  }
}
