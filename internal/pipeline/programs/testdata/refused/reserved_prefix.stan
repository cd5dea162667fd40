// hint: rename wvo_mu
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real wvo_mu;  // refused: names that begin with wvo_ are reserved
}
model {
  y ~ normal(wvo_mu, 1);
}
