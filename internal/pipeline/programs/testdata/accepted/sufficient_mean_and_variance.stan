data {
  int<lower=1> N;
  vector[N] y;
}
transformed data {
  real yb = mean(y);
  real s2 = variance(y);
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  target += -N * log(sigma) - ((N - 1) * s2 + N * square(yb - mu)) / (2 * square(sigma));
}
