// Correlated intercepts and slopes, laid out as brms does.
data {
  int<lower=1> N;
  int<lower=1> J;
  array[N] int<lower=1> g;
  vector[N] x;
  vector[N] y;
}
parameters {
  vector[2] b;
  real<lower=0> sigma;
  vector<lower=0>[2] tau;
  matrix[2, J] z;
  cholesky_factor_corr[2] L;
}
transformed parameters {
  matrix[J, 2] r = transpose(diag_pre_multiply(tau, L) * z);
}
model {
  vector[N] mu = b[1] + b[2] * x;
  for (n in 1:N) {
    mu[n] += r[g[n], 1] + r[g[n], 2] * x[n];
  }
  target += normal_lpdf(y | mu, sigma);
  target += normal_lpdf(b | 0, 3) + normal_lpdf(tau | 0, 2) + normal_lpdf(sigma | 0, 2);
  target += lkj_corr_cholesky_lpdf(L | 1);
  target += std_normal_lpdf(to_vector(z));
}
