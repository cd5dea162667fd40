# Syntax that Stan 2.33 removed.
functions {
  real laplace_log(real y, real mu) {
    return -fabs(y - mu);
  }
  real laplace_cdf_log(real y, real mu) {
    return log(if_else(y < mu, exp(y - mu) / 2, 1 - exp(mu - y) / 2));
  }
  real laplace_ccdf_log(real y, real mu) {
    return laplace_cdf_log(mu, y);
  }
  real[] twice(real[] x, int[,] unused) {
    return append_array(x, x);
  }
}
transformed data {
  int k[2, 1] = {{-3}, {4}};
  real y[2] = {0.5, 1.5};
  real half = fabs(k[1, 1]) / 2;
  matrix[2, 2] K;
  K <- cov_exp_quad(y, 1.0, 2.0);
}
parameters {
  real<lower=0> sigma, tau;
  vector[2] b[1];
}
model {
  sigma ~ laplace(half) T[, 100];
  increment_log_prob(normal_log(twice(y, k), tau, sigma) - sum(fabs(b[1])));
  target += normal_ccdf_log(tau, 0, 1) + log(normal_cdf(sigma, 0, K[1, 2]));
  target += multiply_log(2, tau) + binomial_coefficient_log(4, 2) + poisson_log(4, tau);
  if (tau && !(half - 1.5)) target += 0.01 * fabs(get_lp() * 0 - half);
}
