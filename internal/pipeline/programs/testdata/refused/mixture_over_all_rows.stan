// hint: not on all the others
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  ordered[2] mu;
}
model {
  target += log_mix(0.5, normal_lpdf(y | mu[1], 1), normal_lpdf(y | mu[2], 1));  // refused: is not a sum of one term for each row
}
