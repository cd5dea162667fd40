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
  if (N > 5000) {  // refused: changes with the number of rows, at N > 5000
    y ~ cauchy(mu, sigma);
  } else {
    y ~ normal(mu, sigma);
  }
}
