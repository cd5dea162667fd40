// Eight schools by marginal empirical Bayes: the priors are fitted to an earlier posterior.
data {
  int<lower=1> J;
  vector[J] y;
  vector<lower=0>[J] sigma;
  real mu_mean;
  real<lower=0> mu_sd;
  real<lower=0> tau_shape;
  real<lower=0> tau_rate;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] z;
}
transformed parameters {
  vector[J] theta = mu + tau * z;
}
model {
  mu ~ normal(mu_mean, mu_sd);
  tau ~ gamma(tau_shape, tau_rate);
  z ~ std_normal();
  y ~ normal(theta, sigma);
}
