// hint: row by row
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
}
model {
  mu ~ normal(mean(y), sd(y) / sqrt(N));  // refused: combines all the rows
}
