// held: qr_thin_R(X), N
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
}
transformed data {
  matrix[N, K] thin;
  matrix[K, K] R;
  (thin, R) = qr_thin(X);
  matrix[N, K] Q = thin * sqrt(N - 1);
}
parameters {
  vector[K] theta;
  real<lower=0> sigma;
}
model {
  y ~ normal(Q * theta, sigma);
}
