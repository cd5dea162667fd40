// Pupils' attainment in Scottish secondary schools (Paterson, 1991): four coefficients and a variance
// for each school. Fit it with --groups beta,variance to drop the schools.
data {
  int<lower=1> N;
  int<lower=1> K;
  array[N] int<lower=1, upper=K> school;
  vector[N] female;
  vector[N] social;
  vector[N] verbal;
  vector[N] attain;
}
parameters {
  vector[4] mu_beta;
  vector<lower=0>[4] sigma_beta;
  real mu_variance;
  real<lower=0> sigma_variance;
  matrix[K, 4] beta;
  vector<lower=0>[K] variance;
}
model {
  mu_beta ~ normal(0, 5);
  sigma_beta ~ cauchy(0, 5);
  mu_variance ~ normal(0, 5);
  sigma_variance ~ cauchy(0, 5);
  for (k in 1:K) {
    beta[k] ~ normal(mu_beta, sigma_beta);
  }
  variance ~ lognormal(mu_variance, sigma_variance);
  attain ~ normal(beta[school, 1] + beta[school, 2] .* female + beta[school, 3] .* social + beta[school, 4] .* verbal,
                  sqrt(variance[school]));
}
