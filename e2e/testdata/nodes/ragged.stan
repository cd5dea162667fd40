// Runs of rows, and a population that is not normal.
data {
  int<lower=1> N;
  int<lower=1> J;
  array[J] int<lower=0> length;
  vector[N] x;
  vector[N] y;
}
parameters {
  real b;
  real<lower=0> sigma;
  real<lower=0> rate;
  vector<lower=0>[J] level;
}
model {
  int at = 1;
  b ~ normal(0, 2);
  sigma ~ normal(0, 2);
  rate ~ normal(0, 5);
  level ~ gamma(4, rate);
  for (j in 1:J) {
    segment(y, at, length[j]) ~ normal(level[j] + b * segment(x, at, length[j]), sigma);
    at += length[j];
  }
}
