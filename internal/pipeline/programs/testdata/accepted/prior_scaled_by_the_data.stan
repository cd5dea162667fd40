// held: mean(y), sd(y), N
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  mu ~ normal(mean(y), 10 * sd(y));
  sigma ~ cauchy(0, 1 / sqrt(N));
  y ~ normal(mu, sigma);
}
