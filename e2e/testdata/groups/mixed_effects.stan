// Correlated coefficients in each group, as deviations from a mean that stands in the likelihood.
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=2, upper=2> D;
  array[N] int<lower=1, upper=K> g;
  matrix[N, D] x;
  vector[N] y;
}
parameters {
  vector[D] mu;
  vector<lower=0>[D] tau;
  cholesky_factor_corr[D] L;
  matrix[D, K] z;
}
transformed parameters {
  matrix[K, D] u = (diag_pre_multiply(tau, L) * z)';
}
model {
  mu ~ normal(0, 2);
  tau ~ lognormal(0, 0.5);
  L ~ lkj_corr_cholesky(2);
  target += std_normal_lpdf(row(z, 1)) + std_normal_lpdf(row(z, 2));
  y ~ normal(mu[1] + u[g, 1] + (mu[2] + u[g, 2]) .* x[ : , 2], 1);
}
