// Correlated coefficients in each group, centred.
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=1> D;
  array[N] int<lower=1, upper=K> g;
  matrix[N, D] x;
  vector[N] y;
}
parameters {
  vector[D] mu;
  vector<lower=0>[D] tau;
  cholesky_factor_corr[D] L;
  array[K] vector[D] beta;
}
model {
  mu ~ normal(0, 2);
  tau ~ lognormal(0, 0.5);
  L ~ lkj_corr_cholesky(2);
  beta ~ multi_normal_cholesky(mu, diag_pre_multiply(tau, L));
  for (n in 1:N) {
    y[n] ~ normal(x[n] * beta[g[n]], 1);
  }
}
