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
  for (n in 1:min(N, 5000)) {  // refused: changes with the number of rows
    y[n] ~ normal(mu, sigma);
  }
}
