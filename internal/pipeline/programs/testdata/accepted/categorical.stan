// explain: level drawn
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=2> C;
  matrix[N, K] X;
  array[N] int<lower=1, upper=C> level;
}
parameters {
  matrix[K, C] beta;
}
model {
  matrix[N, C] eta = X * beta;
  for (n in 1:N) {
    level[n] ~ categorical_logit(eta[n]');
  }
}
