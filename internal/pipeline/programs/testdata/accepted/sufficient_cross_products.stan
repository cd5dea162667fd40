data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
}
transformed data {
  matrix[K, K] XX = X' * X;
  vector[K] Xy = X' * y;
}
parameters {
  vector[K] beta;
}
model {
  target += dot_product(beta, Xy) - 0.5 * quad_form(XX, beta);
}
