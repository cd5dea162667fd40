// stanc: 2.39
functions {
  matrix covariance(int T, real s) {
    return s * identity_matrix(T);
  }
}
data {
  int<lower=1> N;
  int<lower=1> T;
  array[N, T] int B;
}
parameters {
  real mu;
  real<lower=0> s;
}
model {
  for (n in 1:N) B[n] ~ laplace_marginal_poisson_log(linspaced_int_array(T, 1, T), rep_vector(mu, T), 1, covariance, (T, s));
}
