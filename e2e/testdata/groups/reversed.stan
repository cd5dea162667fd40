// Eight schools, non-centred, with the groups declared first and the factors the other way round.
data {
  int<lower=1> J;
  vector[J] y;
  vector<lower=0>[J] sigma;
}
parameters {
  vector[J] raw;
  real mu;
  real<lower=0> tau;
}
transformed parameters {
  vector[J] theta;
  theta = raw * tau + mu;
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  target += normal_lpdf(raw | 0, 1);
  target += normal_lpdf(y | theta, sigma);
}
