// explain: level and k drawn
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=2> C;
  int<lower=1> J;
  matrix[N, K] X;
  array[N] int<lower=1, upper=C> level;
  array[N] int<lower=0> k;
  array[N] int<lower=1, upper=J> g;
}
parameters {
  vector[C] alpha;
  matrix[K, C] beta;
  vector[J] a;
}
model {
  level ~ categorical_logit_glm(X, alpha, beta);
  k ~ poisson_log_glm(X, a[g], beta[:, 1]);
}
