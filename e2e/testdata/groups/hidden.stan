// Eight schools, non-centred inside a function, where the analysis does not look.
functions {
  vector effects(real mu, real tau, vector raw) {
    vector[rows(raw)] out;
    for (j in 1:rows(raw)) out[j] = mu + tau * raw[j];
    return out;
  }
}
data {
  int<lower=1> J;
  vector[J] y;
  vector<lower=0>[J] sigma;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[J] raw;
}
transformed parameters {
  vector[J] theta = effects(mu, tau, raw);
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  raw ~ std_normal();
  y ~ normal(theta, sigma);
}
