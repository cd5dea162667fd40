// Eight schools, non-centred inside a looped likelihood.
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
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  for (j in 1:J) {
    raw[j] ~ std_normal();
    y[j] ~ normal(mu + tau * raw[j], sigma[j]);
  }
}
