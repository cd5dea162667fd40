// explain: y and b and k and level drawn
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=2> C;
  matrix[N, K] X;
  vector[N] y;
  array[N] int<lower=0, upper=1> b;
  array[N] int<lower=0> k;
  array[N] int<lower=1, upper=C> level;
}
parameters {
  real alpha;
  vector[K] beta;
  real<lower=0> sigma;
  ordered[C - 1] cut;
}
model {
  y ~ normal_id_glm(X, alpha, beta, sigma);
  target += bernoulli_logit_glm_lupmf(b | X, alpha, beta);
  k ~ neg_binomial_2_log_glm(X, alpha, beta, sigma);
  level ~ ordered_logistic_glm(X, beta, cut);
}
