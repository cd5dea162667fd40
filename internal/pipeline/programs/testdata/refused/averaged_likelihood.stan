// hint: not on all the others
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  target += normal_lpdf(y | mu, sigma) / N;  // refused: is not a sum of one term for each row
}
