// Correlated coefficients in each group, non-centred.
data {
  int<lower=1> N;
  int<lower=1> K;
  int<lower=1> D;
  array[N] int<lower=1, upper=K> g;
  matrix[N, D] x;
  vector[N] y;
}
transformed data {
  int groups = K;
  int width = D;
}
parameters {
  vector[D] mu;
  vector<lower=0>[D] tau;
  cholesky_factor_corr[D] L;
  matrix[width, groups] z;
}
transformed parameters {
  matrix[K, D] beta = rep_matrix(mu', K) + (diag_pre_multiply(tau, L) * z)';
}
model {
  mu ~ normal(0, 2);
  tau ~ lognormal(0, 0.5);
  L ~ lkj_corr_cholesky(2);
  to_vector(z) ~ std_normal();
  y ~ normal(rows_dot_product(beta[g], x), 1);
}
