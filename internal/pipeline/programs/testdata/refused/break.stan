// hint: use continue
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    if (y[n] > 40) {
      break;  // refused: lets one row decide
    }
    y[n] ~ normal(mu, sigma);
  }
}
