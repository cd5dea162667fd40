// held: mean(Z[:, k]), sd(Z[:, k])
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
}
transformed data {
  matrix[N, K] Z = X;
  for (k in 1:K) {
    Z[:, k] -= mean(Z[:, k]);
    Z[:, k] /= sd(Z[:, k]);
  }
}
parameters {
  vector[K] b;
}
model {
  y ~ normal(Z * b, 1);
}
