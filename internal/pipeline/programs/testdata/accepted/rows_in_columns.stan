// explain: N = 30: Yt
data {
  int<lower=1> N;
  int<lower=1> T;
  matrix[T, N] Yt;
}
parameters {
  vector[T] mu;
  real<lower=0> sigma;
}
model {
  for (j in 1:T) {
    Yt[j] ~ normal(mu[j], sigma);
  }
}
