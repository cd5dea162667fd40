// Did a household in Bangladesh switch from an unsafe well? After Gelman and Hill (2007).
data {
  int<lower=1> N;
  array[N] int<lower=0, upper=1> switched;
  vector<lower=0>[N] distance;   // metres to the nearest safe well
  vector<lower=0>[N] arsenic;    // in its own well
  vector<lower=0>[N] education;  // years, of the head of the household
  vector<lower=0, upper=1>[N] association;
}
transformed data {
  matrix[N, 4] X = append_col(append_col(distance / 100, log(arsenic)),
                              append_col(education / 4, association));
}
parameters {
  real alpha;
  vector[4] beta;
}
model {
  alpha ~ normal(0, 2.5);
  beta ~ normal(0, 2.5);
  switched ~ bernoulli_logit_glm(X, alpha, beta);
}
