// held: qr_thin_R(X), N
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
}
transformed data {
  matrix[N, K] Q = qr_thin_Q(X) * sqrt(N - 1);
  matrix[K, K] R = qr_thin_R(X) / sqrt(N - 1);
  matrix[K, K] Rinv = inverse(R);
}
parameters {
  real alpha;
  vector[K] theta;
  real<lower=0> sigma;
}
model {
  y ~ normal(Q * theta + alpha, sigma);
}
generated quantities {
  vector[K] beta = Rinv * theta;
}
