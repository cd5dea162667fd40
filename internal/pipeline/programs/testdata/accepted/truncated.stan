data {
  int<lower=1> N;
  vector<lower=0>[N] pos;
  array[N] int<lower=0> k;
  real U;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  for (n in 1:N) {
    pos[n] ~ normal(mu, sigma) T[0, U];
    k[n] + 1 ~ poisson(sigma) T[1, ];
    k[n] ~ poisson(sigma) T[0, 40];
  }
}
