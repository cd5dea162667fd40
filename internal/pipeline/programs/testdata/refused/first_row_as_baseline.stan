// hint: any order
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
}
model {
  y ~ normal(y[1] + mu, 1);  // refused: y[1] picks rows by their position
}
