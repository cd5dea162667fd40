// held: mean(X[:, j])
functions {
  real part_lpmf(array[] int b, int first, int last, data matrix X, vector beta) {
    return bernoulli_logit_lupmf(b | X[first:last] * beta);
  }
}
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  array[N] int<lower=0, upper=1> b;
}
transformed data {
  matrix[N, K] centred;
  for (j in 1:K) {
    centred[:, j] = X[:, j] - mean(X[:, j]);
  }
}
parameters {
  vector[K] beta;
}
model {
  target += reduce_sum(part_lupmf, b, 1, centred, beta);
}
