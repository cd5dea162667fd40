// Reaction ~ Days + (Days | Subject)
data {
  int<lower=1> N;
  int<lower=1> J;
  array[N] int<lower=1, upper=J> subject;
  vector[N] days;
  vector[N] y;
}
parameters {
  real alpha;
  real beta;
  real<lower=0> sigma;
  vector<lower=0>[2] tau;
  cholesky_factor_corr[2] L;
  matrix[2, J] z;
}
transformed parameters {
  matrix[J, 2] u = (diag_pre_multiply(tau, L) * z)';
}
model {
  alpha ~ student_t(3, 290, 60);
  beta ~ normal(0, 50);
  sigma ~ student_t(3, 0, 60);
  tau ~ student_t(3, 0, 60);
  L ~ lkj_corr_cholesky(1);
  to_vector(z) ~ std_normal();
  y ~ normal(alpha + u[subject, 1] + (beta + u[subject, 2]) .* days, sigma);
}
