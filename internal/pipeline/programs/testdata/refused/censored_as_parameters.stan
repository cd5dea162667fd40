// hint: normal_lccdf
data {
  int<lower=1> N;
  int<lower=0> M;
  vector[N] y;
  real U;
}
parameters {
  real mu;
  real<lower=0> sigma;
  vector<lower=U>[M] beyond;  // refused: a parameter for each censored observation
}
model {
  y ~ normal(mu, sigma);
  beyond ~ normal(mu, sigma);
}
