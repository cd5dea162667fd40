// explain: from log_lik
data {
  int<lower=1> N;
  int<lower=1> T;
  array[N] vector[T] Y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    Y[n] ~ normal(mu, sigma);
  }
}
generated quantities {
  matrix[T, N] log_lik;
  for (n in 1:N) {
    for (t in 1:T) {
      log_lik[t, n] = normal_lpdf(Y[n, t] | mu, sigma);
    }
  }
}
