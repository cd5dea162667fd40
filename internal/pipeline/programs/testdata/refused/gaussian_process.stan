// hint: not on all the others
data {
  int<lower=1> N;
  array[N] real t;
  vector[N] y;
}
parameters {
  real<lower=0> rho;
}
model {
  matrix[N, N] cov = add_diag(gp_exp_quad_cov(t, 1.0, rho), 1.0);  // refused: relates each row to every other
  y ~ multi_normal(rep_vector(0, N), cov);
}
