data {
  int<lower=1> N;
  int<lower=1> T;
  vector[N] x;
  matrix[N, T] Y;
}
parameters {
  row_vector[T] beta;
  real<lower=0> sigma;
}
model {
  to_vector(Y) ~ normal(to_vector(x * beta), sigma);
}
