// hint: row by row
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  mean(y) ~ normal(mu, sigma / sqrt(N));  // refused: combines all the rows
  variance(y) ~ gamma((N - 1) / 2.0, (N - 1) / (2 * square(sigma)));
}
