// held: qr_thin_R(X), N
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
}
transformed data {
  matrix[N, K] Q;
  matrix[K, K] R;
  Q = qr_Q(X)[, 1:K] * sqrt(N - 1);
  R = qr_R(X)[1:K, ] / sqrt(N - 1);
}
parameters {
  real alpha;
  vector[K] theta;
  real<lower=0> sigma;
}
model {
  y ~ normal(Q * theta + alpha, sigma);
}
