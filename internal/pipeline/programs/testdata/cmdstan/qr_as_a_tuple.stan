// held: qr_thin_R(X), N
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
}
transformed data {
  tuple(matrix[N, K], matrix[K, K]) QR = qr_thin(X);
  matrix[N, K] Q = QR.1 * sqrt(N - 1);
  matrix[K, K] R = QR.2 / sqrt(N - 1);
}
parameters {
  vector[K] theta;
  real<lower=0> sigma;
}
model {
  y ~ normal(Q * theta, sigma);
}
