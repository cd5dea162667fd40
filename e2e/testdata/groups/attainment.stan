// The attainment example, non-centred and with a loop over the coefficients.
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
  matrix[K, 4] raw_beta;
  vector[K] raw_variance;
}
transformed parameters {
  matrix[K, 4] beta;
  vector[K] variance = exp(mu_variance + sigma_variance * raw_variance);
  for (j in 1:4) {
    beta[ : , j] = mu_beta[j] + sigma_beta[j] * raw_beta[ : , j];
  }
}
model {
  mu_beta ~ normal(0, 5);
  sigma_beta ~ cauchy(0, 5);
  mu_variance ~ normal(0, 5);
  sigma_variance ~ cauchy(0, 5);
  for (j in 1:4) {
    raw_beta[ : , j] ~ std_normal();
  }
  raw_variance ~ std_normal();
  attain ~ normal(beta[school, 1] + beta[school, 2] .* female + beta[school, 3] .* social + beta[school, 4] .* verbal,
                  sqrt(variance[school]));
}
