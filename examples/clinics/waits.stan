// How long does a patient wait? Each clinic has its own level, and the predictors act alike in all.
//
// The tables beside this file are simulated from it: clinics around 20 minutes with a spread of 30%,
// 0.5% more for each year of age, about half for an urgent visit, 3% more each month, and sigma = 0.4.
data {
  int<lower=1> N;
  int<lower=1> J;
  int<lower=1> K;
  array[N] int<lower=1, upper=J> clinic;
  vector[N] visit_date;
  matrix[N, K] X;
  vector<lower=0>[N] wait;  // minutes
}
transformed data {
  matrix[N, K] centred;
  for (k in 1:K) {
    centred[, k] = X[, k] - mean(X[, k]);
  }
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] level;
  real monthly;
  vector[K] b;
  real<lower=0> sigma;
}
model {
  mu ~ normal(3, 1);
  tau ~ lognormal(-1, 0.5);
  level ~ normal(mu, tau);
  monthly ~ normal(0, 0.1);
  b ~ normal(0, 1);
  sigma ~ exponential(1);
  wait ~ lognormal(level[clinic] + monthly * visit_date / 30 + centred * b, sigma);
}
