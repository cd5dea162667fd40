data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  target += -N * log(sigma) - dot_self(y - mu) / (2 * square(sigma));
}
