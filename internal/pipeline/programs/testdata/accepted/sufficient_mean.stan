data {
  int<lower=1> N;
  vector[N] y;
}
transformed data {
  real average = mean(y);
}
parameters {
  real mu;
}
model {
  average ~ normal(mu, 2 / sqrt(N));
}
