// Coaching effects in eight schools (Rubin, 1981), non-centred. Each school has a parameter of its
// own, so stanwvo drops the schools and carries mu and tau.
data {
  int<lower=1> J;
  vector[J] y;               // estimated effect
  vector<lower=0>[J] sigma;  // its standard error
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] raw;
}
transformed parameters {
  vector[J] theta = mu + tau * raw;
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  raw ~ std_normal();
  y ~ normal(theta, sigma);
}
