// hint: row by row
data {
  int<lower=1> N;
  vector[N] x;
  vector[N] y;
}
parameters {
  real beta;
}
model {
  vector[N] eta = exp(beta * x);
  y ~ normal(eta - mean(eta), 1);  // refused: mean(eta) combines all the rows
}
