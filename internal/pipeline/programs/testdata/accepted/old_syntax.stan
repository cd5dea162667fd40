// stanc: old
// explain: N = 30: x, y, k
functions {
  real laplace_log(real y, real mu) {
    return -fabs(y - mu);
  }
}
data {
  int<lower=1> N;
  vector[N] x;
  real y[N];  # a comment of the old kind
  int<lower=0> k[N];
}
transformed data {
  vector[N] size_of_x;
  size_of_x <- fabs(x);
}
parameters {
  real beta[2];
}
model {
  for (n in 1:N) {
    y[n] ~ laplace(if_else(k[n] > 0, beta[1], beta[2]));
  }
  increment_log_prob(poisson_log_log(k, beta[1] + beta[2] * size_of_x));
}
