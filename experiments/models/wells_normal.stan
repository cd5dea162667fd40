// examples/wells.stan with a multivariate normal prior, which stands for the earlier batches.
data {
  int<lower=1> N;
  array[N] int<lower=0, upper=1> switched;
  vector<lower=0>[N] distance;
  vector<lower=0>[N] arsenic;
  vector<lower=0>[N] education;
  vector<lower=0, upper=1>[N] association;
  vector[5] prior_mean;
  matrix[5, 5] prior_covariance;
}
transformed data {
  matrix[N, 4] X = append_col(append_col(distance / 100, log(arsenic)),
                              append_col(education / 4, association));
  matrix[5, 5] L = cholesky_decompose(prior_covariance);
}
parameters {
  real alpha;
  vector[4] beta;
}
model {
  append_row(alpha, beta) ~ multi_normal_cholesky(prior_mean, L);
  switched ~ bernoulli_logit_glm(X, alpha, beta);
}
