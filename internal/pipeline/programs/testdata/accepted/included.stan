// explain: likelihood.stan:1:1: y ~ normal(mu, 1);
data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  real mu;
}
model {
  #include parts/likelihood.stan
}
