// explain: Y drawn
data {
  int<lower=1> N;
  int<lower=1> T;
  vector[N] x;
  array[N] vector[T] Y;
}
parameters {
  vector[T] beta;
  vector<lower=0>[T] sigma;
}
model {
  array[N] vector[T] mu;
  for (n in 1:N) {
    mu[n] = beta * x[n];
  }
  Y ~ multi_normal(mu, diag_matrix(sigma));
}
